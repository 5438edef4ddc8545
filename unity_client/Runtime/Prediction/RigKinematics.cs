using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Poses a skeleton's fingers without touching its transforms. A pose is 15 turns: each bone's rotation away
    /// from its rest pose, in the palm's frame. Lengths are metres.
    /// </summary>
    internal sealed class RigKinematics
    {
        public const int Bones = 15;

        public readonly HandSkeleton Skeleton;

        /// <summary>The rig's <see cref="TrackedPalm.FrameOf"/>, in the frame of its palm bone.</summary>
        public readonly RigidPose Anatomy;

        /// <summary>The distance from the wrist to the middle fingertip, along the bones.</summary>
        public readonly float Length;

        readonly Vector3[] bones = new Vector3[Bones];

        public RigKinematics(HandSkeleton skeleton)
        {
            Skeleton = skeleton;
            Anatomy = TrackedPalm.FrameOf(skeleton.Points);
            Length = TrackedPalm.HandLength(skeleton.Points);
            for (int bone = 0; bone < Bones; bone++)
                bones[bone] = skeleton.Points[Landmarks.OfJoint(bone) + 1] - skeleton.Points[Landmarks.OfJoint(bone)];
        }

        /// <summary>1 for a left hand and -1 for a right one, whose anatomical frame is a reflection.</summary>
        public float Handedness => Skeleton.Side == HandSide.Left ? 1 : -1;

        public static Quaternion[] NewPose()
        {
            var turns = new Quaternion[Bones];
            for (int bone = 0; bone < Bones; bone++) turns[bone] = Quaternion.identity;
            return turns;
        }

        /// <summary>Takes a direction from the anatomical frame of <see cref="FingerFit"/> to the palm's.</summary>
        public Vector3 FromAnatomical(Vector3 way) => Anatomy.Rotation * new Vector3(Handedness * way.z, way.x, way.y);

        public Vector3 ToAnatomical(Vector3 way)
        {
            Vector3 local = Quaternion.Inverse(Anatomy.Rotation) * way;
            return new Vector3(local.y, local.z, Handedness * local.x);
        }

        /// <summary>Returns the way from a bone's joint to its end, at rest.</summary>
        public Vector3 Bone(int bone) => bones[bone];

        public Vector3 Base(int finger) => Skeleton.Points[Landmarks.OfJoint(3 * finger)];

        public Vector3 Tip(Quaternion[] turns, int finger) => Segment(turns, 3 * finger + 2) * bones[3 * finger + 2];

        /// <summary>Returns a bone's joint and turn. Segment 15 is the palm, as in the protocol.</summary>
        public RigidPose Segment(Quaternion[] turns, int segment)
        {
            if (segment >= Bones) return RigidPose.Identity;
            Vector3 joint = Base(segment / 3);
            for (int bone = segment - segment % 3; bone < segment; bone++) joint += turns[bone] * bones[bone];
            return new RigidPose(joint, turns[segment]);
        }

        /// <summary>Returns the turn that three of the protocol's angles give a bone.</summary>
        public Quaternion TurnOf(int bone, Vector3 angles) =>
            Quaternion.Euler(angles) * Quaternion.Inverse(Skeleton.RestRotation(bone));

        /// <summary>
        /// Brings a fingertip towards a target, by a step of damped least squares on the bones' directions.
        /// </summary>
        public void Reach(Quaternion[] turns, int finger, Vector3 target)
        {
            float damping = BoneStiffness * Length * BoneStiffness * Length;
            // These are the columns of the matrix that says how far the tip yields to a force.
            Vector3 x = new Vector3(damping, 0, 0), y = new Vector3(0, damping, 0), z = new Vector3(0, 0, damping);
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
            {
                Vector3 way = turns[bone] * bones[bone];
                x += Yield(way, new Vector3(1, 0, 0));
                y += Yield(way, new Vector3(0, 1, 0));
                z += Yield(way, new Vector3(0, 0, 1));
            }
            Vector3 force = Solve(x, y, z, target - Tip(turns, finger));
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
            {
                Vector3 torque = Vector3.Cross(turns[bone] * bones[bone], force);
                Vector3 half = torque * (0.5f / Mathf.Max(1, torque.magnitude / LongestReachStep));
                turns[bone] = (new Quaternion(half.x, half.y, half.z, 1) * turns[bone]).normalized;
            }
        }

        /// <summary>Brings pinching fingertips to these ways from the thumb's tip, each by its share.</summary>
        public void ClosePinches(Quaternion[] turns, Vector3[] gaps, float[] shares)
        {
            for (int round = 0; round < ClosingRounds; round++)
                for (int finger = 1; finger < 5; finger++)
                {
                    if (shares[finger] <= 0) continue;
                    Vector3 thumb = Tip(turns, 0);
                    Reach(turns, 0, thumb + (Tip(turns, finger) - thumb - gaps[finger]) * (shares[finger] / 2));
                    Vector3 tip = Tip(turns, finger);
                    Reach(turns, finger, tip - (tip - Tip(turns, 0) - gaps[finger]) * shares[finger]);
                }
        }

        static Vector3 Yield(Vector3 bone, Vector3 force) => Vector3.Cross(Vector3.Cross(bone, force), bone);

        /// <summary>Solves three equations by Cramer's rule.</summary>
        static Vector3 Solve(Vector3 x, Vector3 y, Vector3 z, Vector3 sum) =>
            new Vector3(Volume(sum, y, z), Volume(x, sum, z), Volume(x, y, sum)) / Volume(x, y, z);

        static float Volume(Vector3 a, Vector3 b, Vector3 c) => Vector3.Dot(a, Vector3.Cross(b, c));
    }
}
