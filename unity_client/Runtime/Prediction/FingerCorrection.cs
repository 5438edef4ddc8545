using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>How the server's fingers differed from the client's own in the frame that it answered.</summary>
    internal sealed class FingerCorrection
    {
        /// <summary>The server's pose for that frame.</summary>
        public readonly Quaternion[] Solved = RigKinematics.NewPose();

        readonly TrackedFrame then = new TrackedFrame();
        readonly Vector3[] gaps = new Vector3[5];
        readonly float[] shares = new float[5];

        public void Take(RigKinematics rig, TrackedFrame frame, float[] angles)
        {
            frame.CopyTo(then);
            for (int bone = 0; bone < Solved.Length; bone++)
                Solved[bone] = rig.TurnOf(bone, Landmarks.Read(angles, bone));
        }

        /// <summary>Leaves one finger to the client's own pose.</summary>
        public void Forget(int finger)
        {
            for (int bone = 3 * finger; bone < 3 * finger + 3; bone++) Solved[bone] = then.Turns[bone];
        }

        /// <summary>
        /// Writes the pose that the server would probably give a later frame, if it touched nothing new.
        /// </summary>
        public void Apply(RigKinematics rig, TrackedFrame now, Quaternion[] turns)
        {
            now.Turns.CopyTo(turns, 0);
            if (now.Poser != then.Poser) return;
            for (int bone = 0; bone < turns.Length; bone++)
                turns[bone] = now.Turns[bone] * Quaternion.Inverse(then.Turns[bone]) * Solved[bone];

            // Turned bones alone would let the fingertips drift, so those carry their own correction.
            for (int finger = 0; finger < 5; finger++)
                rig.Reach(
                    turns, finger, rig.Tip(now.Turns, finger) - rig.Tip(then.Turns, finger) + rig.Tip(Solved, finger));

            // The nearer a pinch comes, the less the server lets its gap differ from the tracked one.
            for (int finger = 1; finger < 5; finger++)
            {
                Vector3 miss = rig.Tip(Solved, finger) - rig.Tip(Solved, 0) - then.Gaps[finger];
                float kept = (1 + PinchSlack - now.Closeness[finger]) / (1 + PinchSlack - then.Closeness[finger]);
                gaps[finger] = now.Gaps[finger] + miss * Mathf.Min(kept, 1);
                shares[finger] = LandmarkPoser.PinchShare(now.Closeness[finger]);
            }
            rig.ClosePinches(turns, gaps, shares);
        }
    }
}
