using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Hides the step that a new reply would cause. It keeps the difference between the old prediction and the new one,
    /// and lets that shrink, so the tracker's own motion is never delayed.
    /// </summary>
    internal sealed class FingerBlend
    {
        const int Attempts = 3;

        /// <summary>For each bone, the turn from the prediction to what is shown, in the bone's own frame.</summary>
        readonly Quaternion[] remainder = RigKinematics.NewPose();

        public void Clear()
        {
            for (int finger = 0; finger < 5; finger++) Clear(finger);
        }

        public void Clear(int finger)
        {
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++) remainder[bone] = Quaternion.identity;
        }

        /// <summary>Takes up the difference between two predictions for this frame.</summary>
        public void Absorb(Quaternion[] before, Quaternion[] after)
        {
            for (int bone = 0; bone < remainder.Length; bone++)
                remainder[bone] = (Quaternion.Inverse(after[bone]) * before[bone] * remainder[bone]).normalized;
        }

        /// <summary>Shrinks the difference by one frame's worth, and adds the rest to a prediction.</summary>
        public void Apply(RigKinematics rig, Quaternion[] turns)
        {
            float step = Mathf.Min(BlendSpeed * Time.unscaledDeltaTime, LongestBlendStep);
            for (int finger = 0; finger < 5; finger++)
            {
                // A fingertip moves on an arc, so the share that makes one step is found by trying.
                float kept = 0;
                for (int attempt = 0; attempt < Attempts; attempt++)
                {
                    float way = Move(rig, turns, finger, kept);
                    if (way <= step) break;
                    kept = 1 - (1 - kept) * step / way;
                }
                for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
                {
                    remainder[bone] = RigidPose.Mix(Quaternion.identity, remainder[bone], kept);
                    turns[bone] *= remainder[bone];
                }
            }
        }

        /// <summary>Returns how far a finger moves if it keeps only a share of its difference.</summary>
        float Move(RigKinematics rig, Quaternion[] turns, int finger, float kept)
        {
            Vector3 atTip = Vector3.zero;
            float sum = 0;
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
            {
                Quaternion left = RigidPose.Mix(Quaternion.identity, remainder[bone], kept);
                Vector3 move = turns[bone] * (remainder[bone] * rig.Bone(bone) - left * rig.Bone(bone));
                atTip += move;
                sum += move.magnitude;
            }
            // Moves that cancel at the tip count for a third, so that the finger's middle makes no step either.
            return Mathf.Max(atTip.magnitude, sum / 3);
        }
    }
}
