using System;
using System.Collections.Generic;

namespace Handwire
{
    public enum Grip
    {
        None = 0,
        Grasp = 1,
        Pinch = 2,
        Hold = 3,
    }

    /// <summary>An object's world pose as the server has it.</summary>
    internal struct ObjectState
    {
        public uint Id;
        public Grip Grip;
        public bool Carried;
        public float X, Y, Z, Qx, Qy, Qz, Qw;

        public static ObjectState Read(Message message, int idAt, int poseAt) => new ObjectState
        {
            Id = message.UInt32(idAt),
            X = message.Single(poseAt),
            Y = message.Single(poseAt + 4),
            Z = message.Single(poseAt + 8),
            Qx = message.Single(poseAt + 12),
            Qy = message.Single(poseAt + 16),
            Qz = message.Single(poseAt + 20),
            Qw = message.Single(poseAt + 24),
        };
    }

    /// <summary>Where a hand presses an object, in the world. The normal points out of the object.</summary>
    internal struct Pressure
    {
        public uint Id;
        public int Segment;
        public float X, Y, Z, Nx, Ny, Nz, Depth;
    }

    /// <summary>A grip that has ended.</summary>
    internal struct EndedGrip
    {
        /// <summary>The object as it was in the last frame that is known to have had the grip.</summary>
        public ObjectState State;

        /// <summary>That frame, and the first one that is known not to have had it.</summary>
        public uint GrippedSeq, FreeSeq;
    }

    /// <summary>A decoded CONTACTS message.</summary>
    internal sealed class ContactFrame
    {
        const int HeadSize = 72, RecordSize = 36, ReleaseSize = 40, MostEnded = 32;

        // In a contact's record, after the object's id.
        const int SegmentAt = 4, PointAt = 8, NormalAt = 20, DepthAt = 32;

        /// <summary>Metres that each tracked finger is pressed past a surface, thumb first.</summary>
        public readonly float[] Depths = new float[5];

        /// <summary>The id of the object that each finger presses deepest. It holds where the depth is not 0.</summary>
        public readonly uint[] Touched = new uint[5];

        /// <summary>The palm's world pose, stopped at surfaces.</summary>
        public readonly float[] Palm = new float[7];

        public readonly List<ObjectState> Gripped = new List<ObjectState>(8);

        /// <summary>The grips that have ended since the last <see cref="TakeInto"/>, the earliest first.</summary>
        public readonly List<EndedGrip> Ended = new List<EndedGrip>(MostEnded);

        /// <summary>One contact for each touching segment and object.</summary>
        public readonly List<Pressure> Contacts = new List<Pressure>(64);

        /// <summary>The deepest contact with each object that is touched.</summary>
        public readonly List<Pressure> Pressures = new List<Pressure>(64);

        /// <summary>Whether the fingers are still.</summary>
        public bool IsSteady { get; private set; }

        public uint Seq { get; private set; }

        public int ContactCount => Contacts.Count;

        /// <summary>Whether the present scene has sent any.</summary>
        public bool HasArrived { get; private set; }

        public double ArrivedAt { get; private set; }

        public void Read(Message message, double now)
        {
            ReadPressures(message);
            int gripsAt = HeadSize + RecordSize * ContactCount;
            ReadEnded(message, gripsAt);
            Seq = message.UInt32(0);
            IsSteady = message.Byte(13) != 0;
            ArrivedAt = now;
            HasArrived = true;
            message.Copy(24, Depths, 0, 5);
            message.Copy(44, Palm, 0, 7);
            for (int finger = 0; finger < Touched.Length; finger++) Touched[finger] = Deepest(finger);
            Gripped.Clear();
            for (int i = 0; i < message.UInt16(16); i++) Gripped.Add(ReadGrip(message, gripsAt + RecordSize * i));
        }

        public bool Carries(uint id)
        {
            foreach (ObjectState state in Gripped)
                if (state.Id == id) return state.Carried;
            return false;
        }

        public void Clear()
        {
            HasArrived = false;
            Array.Clear(Depths, 0, Depths.Length);
            Contacts.Clear();
            Pressures.Clear();
            Gripped.Clear();
            Ended.Clear();
        }

        /// <summary>Copies everything, and hands over the grips that have ended.</summary>
        public void TakeInto(ContactFrame other)
        {
            other.Seq = Seq;
            other.ArrivedAt = ArrivedAt;
            other.HasArrived = HasArrived;
            other.IsSteady = IsSteady;
            Depths.CopyTo(other.Depths, 0);
            Touched.CopyTo(other.Touched, 0);
            Palm.CopyTo(other.Palm, 0);
            Copy(Contacts, other.Contacts);
            Copy(Pressures, other.Pressures);
            Copy(Gripped, other.Gripped);
            Copy(Ended, other.Ended);
            Ended.Clear();
        }

        // AddRange allocates.
        static void Copy<T>(List<T> source, List<T> target)
        {
            target.Clear();
            foreach (T item in source) target.Add(item);
        }

        static ObjectState ReadGrip(Message message, int at)
        {
            ObjectState state = ObjectState.Read(message, at, at + 8);
            state.Grip = (Grip)message.Byte(at + 4);
            state.Carried = message.Byte(at + 5) != 0;
            return state;
        }

        /// <summary>Returns whether some records, each of which starts with an id, have this one.</summary>
        static bool Lists(Message message, int at, int count, int size, uint id)
        {
            for (int i = 0; i < count; i++)
                if (message.UInt32(at + size * i) == id) return true;
            return false;
        }

        // An older server sends no records of releases, so a grip that has merely vanished has ended too.
        void ReadEnded(Message message, int gripsAt)
        {
            int grips = message.UInt16(16), releases = message.UInt16(18), releasesAt = gripsAt + RecordSize * grips;
            foreach (ObjectState state in Gripped)
                if (!Lists(message, gripsAt, grips, RecordSize, state.Id) &&
                    !Lists(message, releasesAt, releases, ReleaseSize, state.Id))
                    End(state, Seq, message.UInt32(0));
            for (int i = 0, at = releasesAt; i < releases; i++, at += ReleaseSize)
                End(ReadGrip(message, at), message.UInt32(at + RecordSize), message.UInt32(at + RecordSize) + 1);
        }

        void End(ObjectState state, uint grippedSeq, uint freeSeq)
        {
            if (Ended.Count == MostEnded) Ended.RemoveAt(0);
            Ended.Add(new EndedGrip { State = state, GrippedSeq = grippedSeq, FreeSeq = freeSeq });
        }

        void ReadPressures(Message message)
        {
            Contacts.Clear();
            Pressures.Clear();
            for (int i = 0, at = HeadSize; i < message.UInt16(14); i++, at += RecordSize)
            {
                var pressure = new Pressure
                {
                    Id = message.UInt32(at),
                    Segment = message.Byte(at + SegmentAt),
                    X = message.Single(at + PointAt),
                    Y = message.Single(at + PointAt + 4),
                    Z = message.Single(at + PointAt + 8),
                    Nx = message.Single(at + NormalAt),
                    Ny = message.Single(at + NormalAt + 4),
                    Nz = message.Single(at + NormalAt + 8),
                    Depth = message.Single(at + DepthAt),
                };
                Contacts.Add(pressure);
                int slot = 0;
                while (slot < Pressures.Count && Pressures[slot].Id != pressure.Id) slot++;
                if (slot == Pressures.Count) Pressures.Add(pressure);
                else if (pressure.Depth > Pressures[slot].Depth) Pressures[slot] = pressure;
            }
        }

        uint Deepest(int finger)
        {
            uint id = 0;
            float deepest = float.NegativeInfinity;
            foreach (Pressure contact in Contacts)
            {
                if (contact.Segment / 3 != finger || contact.Depth <= deepest) continue;
                deepest = contact.Depth;
                id = contact.Id;
            }
            return id;
        }
    }
}
