using System;

namespace Handwire
{
    /// <summary>An object's last poses, so that a late contact can be put where the object has gone since.</summary>
    internal sealed class PoseHistory
    {
        // Only changes are kept, so this covers a stall of half a second at 250 Hz.
        const int Capacity = 128;

        readonly RigidPose[] poses = new RigidPose[Capacity];
        readonly int[] frames = new int[Capacity];
        int newest, count;

        public void Add(int frame, RigidPose pose)
        {
            RigidPose last = poses[newest];
            if (count > 0 && pose.Position.Equals(last.Position) && pose.Rotation.Equals(last.Rotation)) return;
            newest = (newest + Capacity - 1) % Capacity;
            count = Math.Min(count + 1, Capacity);
            poses[newest] = pose;
            frames[newest] = frame;
        }

        /// <summary>Returns the pose in one of Unity's frames, or the oldest that is known.</summary>
        public RigidPose In(int frame)
        {
            int age = 0;
            while (age + 1 < count && frames[(newest + age) % Capacity] > frame) age++;
            return poses[(newest + age) % Capacity];
        }
    }
}
