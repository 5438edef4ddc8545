using System;
using System.Collections.Generic;
using System.Linq;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Poses a rig's fingers from glove values without the server, by the table that came with OPENED. Until there is
    /// one, each finger bends with the input that is named after it.
    /// </summary>
    internal sealed class GlovePoser
    {
        const int PlainRows = 9;

        // Degrees by which each joint of the thumb and of a finger bends at a closure of 1. They are estimates.
        static readonly Vector3 ThumbBends = new Vector3(15, 45, 45), FingerBends = new Vector3(70, 90, 50);

        public readonly RigKinematics Rig;
        public readonly IReadOnlyList<string> Inputs;

        readonly int[] rowInputs = new int[5], columnInputs = new int[5];

        /// <summary>For each bone, its turn by row and column.</summary>
        readonly Quaternion[][,] grids = new Quaternion[RigKinematics.Bones][,];

        /// <param name="table">The server's table for these inputs, or null.</param>
        public GlovePoser(RigKinematics rig, IReadOnlyList<string> inputs, GloveTable table)
        {
            Rig = rig;
            Inputs = inputs;
            for (int finger = 0; finger < 5; finger++)
                if (table != null) Read(table.Fingers[finger], finger);
                else Guess(finger);
        }

        /// <summary>Fills in the fingers of a frame from values between 0 and 1.</summary>
        public void Pose(float[] values, TrackedFrame frame)
        {
            frame.Poser = this;
            Array.Clear(frame.Closeness, 0, frame.Closeness.Length);
            for (int bone = 0; bone < grids.Length; bone++)
            {
                Quaternion[,] grid = grids[bone];
                int row = Cell(values[rowInputs[bone / 3]], grid.GetLength(0), out float down);
                int column = Cell(values[columnInputs[bone / 3]], grid.GetLength(1), out float along);
                frame.Turns[bone] = RigidPose.Mix(
                    RigidPose.Mix(grid[row, column], grid[row, column + 1], along),
                    RigidPose.Mix(grid[row + 1, column], grid[row + 1, column + 1], along), down);
            }
        }

        static int Cell(float value, int count, out float share)
        {
            int cell = Mathf.Min((int)(value * (count - 1)), count - 2);
            share = value * (count - 1) - cell;
            return cell;
        }

        void Read(GloveTable.Finger table, int finger)
        {
            rowInputs[finger] = table.RowInput;
            columnInputs[finger] = table.ColumnInput;
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
            {
                grids[bone] = new Quaternion[table.Angles.Length, table.Angles[0].Length];
                for (int row = 0; row < table.Angles.Length; row++)
                    for (int column = 0; column < table.Angles[0].Length; column++)
                        grids[bone][row, column] =
                            Rig.TurnOf(bone, Landmarks.Read(table.Angles[row][column], bone % 3));
            }
        }

        void Guess(int finger)
        {
            int input = ClosureOf(finger);
            rowInputs[finger] = Math.Max(input, 0);
            Vector3 bends = input < 0 ? Vector3.zero : finger == 0 ? ThumbBends : FingerBends;
            Vector3 axis = Rig.FromAnatomical(FingerFit.Hinges[finger]) * Rig.Handedness;
            float bend = 0;
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
            {
                bend += bends[bone % 3];
                grids[bone] = new Quaternion[PlainRows, 2];
                for (int row = 0; row < PlainRows; row++)
                    grids[bone][row, 0] = grids[bone][row, 1] =
                        Quaternion.AngleAxis(bend * row / (PlainRows - 1), axis);
            }
        }

        /// <summary>
        /// Returns the input that closes a finger, or -1. A ring finger without one follows the middle one.
        /// </summary>
        int ClosureOf(int finger)
        {
            List<string> keys = Inputs.Select(SourceReader.Key).ToList();
            string name = ((Finger)finger).ToString().ToLowerInvariant();
            int input = Math.Max(keys.IndexOf(name + "closure"), keys.IndexOf(name));
            return input < 0 && finger > (int)Finger.Middle ? ClosureOf(finger - 1) : input;
        }
    }
}
