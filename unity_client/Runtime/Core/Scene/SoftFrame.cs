using System;
using System.Collections.Generic;
using System.IO;

namespace Handwire
{
    /// <summary>A soft hand's SOFT_MESH and its newest SOFT_FRAME.</summary>
    internal sealed class SoftFrame
    {
        const uint MeshFormat = 1;
        const byte PalmSegment = 15;
        const int MeshHeadSize = 16, FrameHeadSize = 80, ObjectSize = 32;

        /// <summary>Newtons on each finger, thumb first, then on the palm.</summary>
        public readonly float[] Forces = new float[6];

        /// <summary>The world pose of the simulated palm.</summary>
        public readonly float[] Palm = new float[7];

        /// <summary>Every object with mass.</summary>
        public readonly List<ObjectState> Objects = new List<ObjectState>(64);

        /// <summary>Null without a soft hand. Each mesh gets a new array, which is never changed.</summary>
        public int[] Triangles { get; private set; }

        /// <summary>The segment of each vertex: 0 to 14 a bone, 15 the palm. It goes with the triangles.</summary>
        public byte[] Segments { get; private set; }

        /// <summary>x, y, z of each vertex, in the world.</summary>
        public float[] Vertices { get; private set; } = new float[0];

        public uint Seq { get; private set; }

        bool isNew;

        public void ReadMesh(Message message)
        {
            if (message.UInt32(0) != MeshFormat)
                throw new IOException($"the soft mesh has format {message.UInt32(0)}; update the Handwire package");
            long vertices = message.UInt32(4), faces = message.UInt32(8);
            message.Require(MeshHeadSize + 12 * (vertices + faces) + vertices);
            Vertices = new float[3 * vertices];
            Triangles = new int[3 * faces];
            message.Copy(MeshHeadSize + 4 * Vertices.Length, Triangles, 0, Triangles.Length);
            Segments = new byte[vertices];
            int segmentsAt = MeshHeadSize + 4 * (Vertices.Length + Triangles.Length);
            for (int i = 0; i < vertices; i++) Segments[i] = Math.Min(message.Byte(segmentsAt + i), PalmSegment);
            isNew = false;
        }

        public void ReadFrame(Message message)
        {
            if (3L * message.UInt32(20) != Vertices.Length) throw new IOException("a soft frame does not fit its mesh");
            Seq = message.UInt32(0);
            message.Copy(28, Forces, 0, 6);
            message.Copy(52, Palm, 0, 7);
            message.Copy(FrameHeadSize, Vertices, 0, Vertices.Length);
            Objects.Clear();
            for (int i = 0; i < message.UInt32(24); i++)
            {
                int at = FrameHeadSize + 4 * Vertices.Length + ObjectSize * i;
                Objects.Add(ObjectState.Read(message, at, at + 4));
            }
            isNew = true;
        }

        public void Clear()
        {
            Triangles = null;
            isNew = false;
            Array.Clear(Forces, 0, Forces.Length);
        }

        /// <summary>Copies a frame that has not been taken yet. A soft hand that has ended clears the copy.</summary>
        public bool TakeInto(SoftFrame other)
        {
            if (Triangles == null) other.Clear();
            if (!isNew) return false;
            isNew = false;
            if (other.Vertices.Length != Vertices.Length) other.Vertices = new float[Vertices.Length];
            other.Seq = Seq;
            other.Triangles = Triangles;
            other.Segments = Segments;
            Palm.CopyTo(other.Palm, 0);
            Vertices.CopyTo(other.Vertices, 0);
            Forces.CopyTo(other.Forces, 0);
            other.Objects.Clear();
            foreach (ObjectState state in Objects) other.Objects.Add(state);
            return true;
        }
    }
}
