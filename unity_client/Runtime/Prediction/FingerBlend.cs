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
                // Bones whose moves cancel at the tip count for a third, so that the finger's middle makes no step either.
                Vector3 atTip = Vector3.zero;
                float sum = 0;
                for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
                {
                    Vector3 move = turns[bone] * (remainder[bone] * rig.Bone(bone) - rig.Bone(bone));
                    atTip += move;
                    sum += move.magnitude;
                }
                float way = Mathf.Max(atTip.magnitude, sum / 3);
                float kept = way > step ? 1 - step / way : 0;
                for (int bone = 3 * finger; bone < 3 * finger + 3; bone++)
                {
                    remainder[bone] = RigidPose.Mix(Quaternion.identity, remainder[bone], kept);
                    turns[bone] *= remainder[bone];
                }
            }
        }
    }
}
