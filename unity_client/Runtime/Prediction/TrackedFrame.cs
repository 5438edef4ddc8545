using UnityEngine;

namespace Handwire
{
    /// <summary>What the client alone makes of one frame of its tracker or glove.</summary>
    internal sealed class TrackedFrame
    {
        /// <summary>The fingers' pose, as <see cref="RigKinematics"/> has it.</summary>
        public readonly Quaternion[] Turns = RigKinematics.NewPose();

        /// <summary>
        /// The tracked way from the thumb's tip to each fingertip, at the rig's size, in its palm's frame.
        /// </summary>
        public readonly Vector3[] Gaps = new Vector3[5];

        /// <summary>How near each finger is to a pinch with the thumb, from 0 to 1.</summary>
        public readonly float[] Closeness = new float[5];

        /// <summary>The object that posed the fingers, or null. Only poses from the same one can be compared.</summary>
        public object Poser;

        /// <summary>
        /// The world pose of a glove's palm bone, or the <see cref="TrackedPalm.FrameOf"/> landmarks.
        /// </summary>
        public RigidPose Palm;

        public uint Seq;

        /// <summary>Unity's frame count, and the number of teleports so far.</summary>
        public int Number, Teleports;

        /// <summary>The frame's time in seconds, with and without the game's time scale.</summary>
        public double GameTime, RealTime;

        public void CopyTo(TrackedFrame other)
        {
            Turns.CopyTo(other.Turns, 0);
            Gaps.CopyTo(other.Gaps, 0);
            Closeness.CopyTo(other.Closeness, 0);
            other.Poser = Poser;
            other.Palm = Palm;
            other.Seq = Seq;
            other.Number = Number;
            other.Teleports = Teleports;
            other.GameTime = GameTime;
            other.RealTime = RealTime;
        }
    }
}
