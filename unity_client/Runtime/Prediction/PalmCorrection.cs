using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// How the server's palm differed from the tracked one in the frame that it answered. The difference has three
    /// parts, which last differently: how the rig sits on the tracked palm, what surfaces explain, and the rest, a lag.
    /// </summary>
    internal sealed class PalmCorrection
    {
        readonly Surfaces surfaces = new Surfaces();
        readonly float play;
        RigKinematics rig;
        Vector3 pivot, lag, solvedPosition;
        double solvedAt;
        int teleports;

        /// <param name="play">The metres by which a palm may lag although nothing holds it back.</param>
        public PalmCorrection(float play) => this.play = play;

        /// <summary>The pose of the rig's palm in the frame of the tracked one.</summary>
        public RigidPose Mount { get; private set; }

        /// <summary>False for a robot until the server has answered.</summary>
        public bool IsKnown { get; private set; }

        /// <summary>Forgets every reply, and lays the rig on the tracked palm as the server does.</summary>
        public void StartOver(RigKinematics posed, bool isGloved)
        {
            rig = posed;
            IsKnown = rig != null;
            RigidPose anatomy = IsKnown && !isGloved ? rig.Anatomy : RigidPose.Identity;
            pivot = anatomy.Position;
            Mount = anatomy.ToLocal(RigidPose.Identity);
            Free();
        }

        /// <summary>Forgets what held the palm back.</summary>
        public void Free()
        {
            surfaces.Clear();
            lag = Vector3.zero;
        }

        public bool Touches(int finger) => surfaces.Touches(finger);

        /// <summary>Returns whether the tracked palm presses a finger onto a surface in a later frame.</summary>
        public bool Presses(int finger, TrackedFrame now) =>
            Lasts(now) && surfaces.Presses(finger, now.Palm * Mount, now.Number);

        /// <summary>Takes the palm of a hand without a scene.</summary>
        public void Take(TrackedFrame frame, RigidPose solved)
        {
            Mount = frame.Palm.ToLocal(solved);
            IsKnown = true;
            Free();
        }

        /// <summary>Takes the palm of a hand in a scene, with the fingers and the contacts that it had there.</summary>
        public void Take(TrackedFrame frame, RigidPose solved, Quaternion[] turns, ContactFrame contacts)
        {
            Quaternion turn = frame.Palm.ToLocal(solved).Rotation.normalized;
            Mount = new RigidPose(turn * pivot * -1, turn);
            RigidPose tracked = frame.Palm * Mount;
            Vector3 offset = solved.Position - tracked.Position;
            surfaces.Take(rig, turns, frame, solved, offset, contacts);
            lag = offset - surfaces.PushOut(tracked, null, frame.Number);

            // A palm that lags and does not catch up is held back by what it carries.
            float gained = Vector3.Dot(solvedPosition - solved.Position, lag.normalized);
            bool isBlocked = lag.magnitude > play && gained < BlockedSpeed * (frame.RealTime - solvedAt);
            foreach (ObjectState load in contacts.Gripped)
            {
                if (!isBlocked || !load.Carried) continue;
                surfaces.AddUnderLoad(solved, RigidPose.Of(load).Position, lag.normalized);
                lag = offset - surfaces.PushOut(tracked, null, frame.Number);
                break;
            }
            solvedPosition = solved.Position;
            solvedAt = frame.RealTime;
            teleports = frame.Teleports;
        }

        /// <summary>Keeps the fingers that touched something on it.</summary>
        public void Restrain(TrackedFrame now, Quaternion[] turns) =>
            surfaces.Restrain(Apply(now, null), turns, now.Number);

        /// <summary>
        /// Returns the world pose of the rig's palm in a later frame, in which the fingers have these turns.
        /// </summary>
        public RigidPose Apply(TrackedFrame now, Quaternion[] turns)
        {
            RigidPose palm = now.Palm * Mount;
            float age = (float)(now.RealTime - solvedAt), length = lag.magnitude;
            if (!Lasts(now)) return palm;
            bool catchesUp = length > play && !surfaces.TouchesWorld;
            float caughtUp = catchesUp ? age * (CatchUpSpeed * rig.Length / length + 1 / CatchUpSeconds) : 0;
            palm.Position += lag * Mathf.Max(1 - caughtUp, 0);
            palm.Position += surfaces.PushOut(palm, turns, now.Number);
            return palm;
        }

        bool Lasts(TrackedFrame now) => now.Teleports == teleports && now.RealTime - solvedAt <= SurfaceLifetime;
    }
}
