using System;
using System.Collections.Generic;
using System.Linq;

namespace Handwire
{
    /// <summary>The `glove_table` of OPENED: each finger's angles on a grid of two of the model's inputs.</summary>
    internal sealed class GloveTable
    {
        internal sealed class Finger
        {
            public int RowInput, ColumnInput;

            /// <summary>The finger's nine angles in degrees, by row and column.</summary>
            public float[][][] Angles;
        }

        public Finger[] Fingers { get; private set; }

        /// <summary>Returns null for a table that is missing or malformed, since a hand can do without one.</summary>
        public static GloveTable Read(object json, int inputs)
        {
            Finger[] fingers = Items(json).Select(finger => ReadFinger(finger, inputs)).ToArray();
            return fingers.Length == 5 && !fingers.Contains(null) ? new GloveTable { Fingers = fingers } : null;
        }

        static Finger ReadFinger(object json, int inputCount)
        {
            if (!(json is Dictionary<string, object> fields)) return null;
            fields.TryGetValue("inputs", out object indices);
            fields.TryGetValue("angles", out object rows);
            float[] inputs = Numbers(indices);
            float[][][] angles = Items(rows).Select(row => Items(row).Select(Numbers).ToArray()).ToArray();
            bool fits = inputs.Length == 2 && inputs.All(input => input >= 0 && input < inputCount) &&
                angles.Length >= 2 && angles[0].Length >= 2 &&
                angles.All(row => row.Length == angles[0].Length && row.All(cell => cell.Length == 9));
            if (!fits) return null;
            return new Finger { RowInput = (int)inputs[0], ColumnInput = (int)inputs[1], Angles = angles };
        }

        static List<object> Items(object json) => json as List<object> ?? new List<object>();

        static float[] Numbers(object json) =>
            Array.FindAll(Items(json).OfType<double>().Select(number => (float)number).ToArray(), float.IsFinite);
    }
}
