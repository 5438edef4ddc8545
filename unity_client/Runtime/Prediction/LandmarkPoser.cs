using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Poses a rig's fingers from landmarks without the server. It copies the bones' directions, and then reaches for
    /// the optimizer's fingertip targets. It knows no joint limits, and lets fingers overlap.
    /// </summary>
    internal sealed class LandmarkPoser
    {
        readonly RigKinematics rig;
        readonly bool mirrors;
        readonly Vector3[] seen = new Vector3[Landmarks.Count], targets = new Vector3[5];
        readonly bool[] isSeen = new bool[5];
        float lengthInPalms = 2;

        /// <param name="mirrors">Whether the landmarks are those of the other hand.</param>
        public LandmarkPoser(RigKinematics rig, bool mirrors)
        {
            this.rig = rig;
            this.mirrors = mirrors;
        }

        /// <summary>Fills in the fingers of a frame that has its palm. An unusable finger keeps its pose.</summary>
        public void Pose(Vector3[] points, TrackedFrame frame)
        {
            frame.Poser = this;
            for (int finger = 0; finger < 5; finger++) isSeen[finger] = TrackedPalm.HasFinger(points, finger);
            LayOnRig(points, frame.Palm);
            FindPinches(frame);
            for (int finger = 0; finger < 5; finger++)
            {
                if (isSeen[finger]) CopyDirections(frame.Turns, finger);
                targets[finger] = isSeen[finger] ? Target(finger, frame.Closeness[finger]) : rig.Tip(frame.Turns, finger);
            }
            for (int finger = 1; finger < 5; finger++)
                DrawTogether(targets, finger, frame.Gaps[finger], frame.Closeness[finger]);
            for (int finger = 0; finger < 5; finger++)
                if (isSeen[finger]) rig.Reach(frame.Turns, finger, targets[finger]);
        }

        /// <summary>Moves the thumb's target and a finger's by this share of the way to having a gap.</summary>
        public static void DrawTogether(Vector3[] targets, int finger, Vector3 gap, float share)
        {
            Vector3 move = (targets[finger] - targets[0] - gap) * (share / 2);
            targets[0] += move;
            targets[finger] -= move;
        }

        static float Ramp(float value, float start, float end) => Mathf.Clamp01((value - start) / (end - start));

        void LayOnRig(Vector3[] points, RigidPose palm)
        {
            float palmLength = Proportions.PalmLength(points);
            if (isSeen[(int)Finger.Middle]) lengthInPalms = TrackedPalm.HandLength(points) / palmLength;
            float scale = rig.Length / (lengthInPalms * palmLength);
            var scales = new Vector3(mirrors ? -scale : scale, scale, scale);
            for (int k = 0; k < seen.Length; k++) seen[k] = rig.Anatomy * Vector3.Scale(palm.ToLocal(points[k]), scales);
        }

        void FindPinches(TrackedFrame frame)
        {
            float nearest = 0;
            for (int finger = 1; finger < 5; finger++)
            {
                frame.Gaps[finger] = seen[4 * finger + 4] - seen[Landmarks.ThumbTip];
                bool counts = isSeen[0] && isSeen[finger] && finger < rig.Skeleton.Fingers;
                frame.Closeness[finger] = counts ? Ramp(frame.Gaps[finger].magnitude / rig.Length, Apart, Pinching) : 0;
                nearest = Mathf.Max(nearest, frame.Closeness[finger]);
            }
            // The nearest finger moves the thumb, so the others count for less.
            for (int finger = 1; finger < 5 && nearest > 0; finger++)
                frame.Closeness[finger] *= Mathf.Pow(frame.Closeness[finger] / nearest, 2);
            frame.Closeness[0] = nearest;
        }

        // Each bone starts from its parent's turn, since a fingertip in a fist is over 180° from its rest pose.
        void CopyDirections(Quaternion[] turns, int finger)
        {
            Quaternion turn = Quaternion.identity;
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
            {
                int k = Landmarks.OfJoint(bone);
                turn = Quaternion.FromToRotation(turn * rig.Bone(bone), seen[k + 1] - seen[k]) * turn;
                turns[bone] = turn;
            }
        }

        /// <summary>Slides the tracked tip along the rig's finger, so that a straight one is straight at any length.</summary>
        Vector3 Target(int finger, float closeness)
        {
            Vector3 tip = seen[4 * finger + 4], reach = tip - rig.Base(finger);
            float straightness = (tip - seen[4 * finger + 1]).magnitude / TrackedPalm.FingerLength(seen, finger);
            float share = Ramp(straightness, Curled, 1) * (1 - closeness) * (1 - closeness);
            float length = TrackedPalm.FingerLength(rig.Skeleton.Points, finger);
            return tip + reach.normalized * (share * (straightness * length - reach.magnitude));
        }
    }
}
