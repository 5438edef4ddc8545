using UnityEngine;

namespace Handwire
{
    /// <summary>A position and a rotation. Multiplying by it takes a point or a pose out of its frame.</summary>
    internal struct RigidPose
    {
        public static readonly RigidPose Identity = new RigidPose(Vector3.zero, Quaternion.identity);

        public Vector3 Position;
        public Quaternion Rotation;

        public RigidPose(Vector3 position, Quaternion rotation)
        {
            Position = position;
            Rotation = rotation;
        }

        public static RigidPose Of(float[] pose) =>
            new RigidPose(Hierarchy.PositionOf(pose), Hierarchy.RotationOf(pose));

        /// <summary>Returns a transform's world pose. Null stands for the world itself.</summary>
        public static RigidPose Of(Transform node) =>
            node != null ? new RigidPose(node.position, node.rotation) : Identity;

        public static RigidPose Of(ObjectState state) => new RigidPose(
            new Vector3(state.X, state.Y, state.Z), new Quaternion(state.Qx, state.Qy, state.Qz, state.Qw));

        public static Vector3 operator *(RigidPose frame, Vector3 point) => frame.Position + frame.Rotation * point;

        public static RigidPose operator *(RigidPose frame, RigidPose pose) =>
            new RigidPose(frame * pose.Position, frame.Rotation * pose.Rotation);

        /// <summary>Mixes two rotations along the shorter way. A share of 0 gives the first.</summary>
        public static Quaternion Mix(Quaternion a, Quaternion b, float share)
        {
            float own = 1 - share, other = a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w < 0 ? -share : share;
            return new Quaternion(
                own * a.x + other * b.x, own * a.y + other * b.y, own * a.z + other * b.z, own * a.w + other * b.w)
                .normalized;
        }

        public Vector3 ToLocal(Vector3 point) => Quaternion.Inverse(Rotation) * (point - Position);

        public RigidPose ToLocal(RigidPose pose) =>
            new RigidPose(ToLocal(pose.Position), Quaternion.Inverse(Rotation) * pose.Rotation);
    }
}
