using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Poses a rig's fingers from landmarks without the server. It aims for the optimizer's fingertip targets within
    /// the joints' limits, but lets fingers overlap.
    /// </summary>
    internal sealed class LandmarkPoser
    {
        readonly RigKinematics rig;
        readonly bool mirrors;
        readonly Vector3[] seen = new Vector3[Landmarks.Count], targets = new Vector3[5];
        readonly Vector3[] directions = new Vector3[3];
        readonly bool[] isSeen = new bool[5];
        readonly float[] shares = new float[5];
        readonly FingerFit[] fits = new FingerFit[5];
        float lengthInPalms = 2;

        /// <param name="mirrors">Whether the landmarks are those of the other hand.</param>
        public LandmarkPoser(RigKinematics rig, bool mirrors)
        {
            this.rig = rig;
            this.mirrors = mirrors;
            for (int finger = 0; finger < 5; finger++)
            {
                var lengths = new float[3];
                for (int i = 0; i < 3; i++) lengths[i] = rig.Bone(3 * finger + i).magnitude / rig.Length;
                fits[finger] = new FingerFit(finger, lengths);
            }
        }

        /// <summary>Fills in the fingers of a frame that has its palm. An unusable finger keeps its pose.</summary>
        public void Pose(Vector3[] points, TrackedFrame frame)
        {
            frame.Poser = this;
            for (int finger = 0; finger < 5; finger++) isSeen[finger] = TrackedPalm.HasFinger(points, finger);
            LayOnRig(points, frame.Palm);
            FindPinches(frame);
            for (int finger = 0; finger < 5; finger++)
                targets[finger] =
                    isSeen[finger] ? Target(finger, frame.Closeness[finger]) : rig.Tip(frame.Turns, finger);
            for (int finger = 1; finger < 5; finger++)
            {
                Vector3 move = (targets[finger] - targets[0] - frame.Gaps[finger]) * (frame.Closeness[finger] / 2);
                targets[0] += move;
                targets[finger] -= move;
            }
            for (int finger = 0; finger < 5; finger++)
            {
                if (isSeen[finger]) Fit(frame.Turns, finger, frame.Closeness[finger]);
                shares[finger] = PinchShare(frame.Closeness[finger]);
            }
            rig.ClosePinches(frame.Turns, frame.Gaps, shares);
        }

        /// <summary>
        /// Returns how firmly a finger of this closeness is held at its gap from the thumb, from 0 to 1.
        /// </summary>
        public static float PinchShare(float closeness) => Ramp(closeness, NearlyPinching, 1);

        static float Ramp(float value, float start, float end) => Mathf.Clamp01((value - start) / (end - start));

        void LayOnRig(Vector3[] points, RigidPose palm)
        {
            float palmLength = Proportions.PalmLength(points);
            if (isSeen[(int)Finger.Middle]) lengthInPalms = TrackedPalm.HandLength(points) / palmLength;
            float scale = rig.Length / (lengthInPalms * palmLength);
            var scales = new Vector3(mirrors ? -scale : scale, scale, scale);
            for (int k = 0; k < seen.Length; k++)
                seen[k] = rig.Anatomy * Vector3.Scale(palm.ToLocal(points[k]), scales);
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

        void Fit(Quaternion[] turns, int finger, float closeness)
        {
            for (int i = 0, k = 4 * finger + 1; i < 3; i++, k++)
                directions[i] = rig.ToAnatomical(seen[k + 1] - seen[k]).normalized;
            fits[finger].Fit(directions, rig.ToAnatomical(targets[finger] - rig.Base(finger)) / rig.Length, closeness);

            // Each bone starts from its parent's turn, since a fingertip in a fist is over 180° from its rest pose.
            Quaternion turn = Quaternion.identity;
            for (int i = 0, bone = 3 * finger; i < 3; i++, bone++)
            {
                Vector3 direction = rig.FromAnatomical(fits[finger].Directions[i]);
                turns[bone] = turn = Quaternion.FromToRotation(turn * rig.Bone(bone), direction) * turn;
            }
        }

        /// <summary>
        /// Slides the tracked tip along the rig's finger, so that a straight one is straight at any length.
        /// </summary>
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
