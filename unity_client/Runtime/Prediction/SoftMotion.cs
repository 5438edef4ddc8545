using System.Collections.Generic;
using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Brings a soft hand's last step forward to this frame. The skin moves with the predicted palm and fingers, and an
    /// object in flight goes on flying.
    /// </summary>
    internal sealed class SoftMotion
    {
        readonly PalmCorrection correction = new PalmCorrection(SoftPlay);
        readonly TrackedFrame then = new TrackedFrame();
        readonly Quaternion[] turns = RigKinematics.NewPose();

        /// <summary>For each segment, the move from the simulated palm's frame to the world as it is shown.</summary>
        readonly RigidPose[] moves = new RigidPose[RigKinematics.Bones + 1];

        readonly List<ObjectState> objects = new List<ObjectState>(64);
        readonly List<Vector3> velocities = new List<Vector3>(64);
        RigidPose simulated, shown, inHand;
        bool isPredicted;

        /// <summary>Writes the skin's vertices in the world, and returns the world pose of its palm.</summary>
        public RigidPose Move(HandwireHand hand, SoftFrame step, bool isNew, ContactFrame contacts, Vector3[] vertices)
        {
            Predictor predictor = hand.Predictor;
            if (isNew) Take(predictor?.Tracking, step, contacts);
            isPredicted &= predictor != null;
            if (!isPredicted)
            {
                for (int i = 0; i < vertices.Length; i++) vertices[i] = Landmarks.Read(step.Vertices, i);
                return shown = simulated;
            }

            TrackedFrame now = predictor.Tracking.Now;
            RigKinematics rig = predictor.Tracking.Rig;
            (now.Poser == then.Poser ? now : then).Turns.CopyTo(turns, 0);
            correction.Restrain(now, turns);
            // While tracking is lost, the skin rides along with the ordinary hand.
            shown = predictor.HasPalm ? correction.Apply(now, turns) : hand.Palm * inHand;
            if (predictor.HasPalm) inHand = hand.Palm.ToLocal(shown);
            for (int segment = 0; segment < moves.Length; segment++)
                moves[segment] =
                    shown * rig.Segment(turns, segment) * rig.Segment(then.Turns, segment).ToLocal(RigidPose.Identity);
            for (int i = 0; i < vertices.Length; i++)
                vertices[i] = moves[step.Segments[i]] * simulated.ToLocal(Landmarks.Read(step.Vertices, i));
            return shown;
        }

        /// <summary>Returns where the shown hand has an object that the simulated one holds.</summary>
        public RigidPose Carry(RigidPose pose) => isPredicted ? shown * simulated.ToLocal(pose) : pose;

        /// <summary>Returns whether one of the step's objects was moving, and that news is late.</summary>
        public bool Flies(int index, out Vector3 velocity, out float secondsAgo)
        {
            velocity = velocities[index];
            secondsAgo = (float)(Time.timeAsDouble - then.GameTime);
            return isPredicted && secondsAgo > 0 && velocity.magnitude > FlyingSpeed;
        }

        void Take(Tracking tracking, SoftFrame step, ContactFrame contacts)
        {
            simulated = RigidPose.Of(step.Palm);
            TrackedFrame frame = tracking?.History.Find(step.Seq);
            TakeObjects(step.Objects, isPredicted && frame != null ? (float)(frame.GameTime - then.GameTime) : 0);
            isPredicted = frame != null;
            if (!isPredicted) return;
            frame.CopyTo(then);
            correction.StartOver(tracking.Rig, tracking.IsGloved);
            correction.Take(frame, simulated, frame.Turns, contacts);

            // Opening fingers flick an object, so its last move says little about how it flies on.
            foreach (EndedGrip grip in contacts.Ended)
                for (int i = 0; i < objects.Count; i++)
                    if (objects[i].Id == grip.State.Id && Throws.TryFind(tracking, grip, out Throws.Start start))
                        velocities[i] = start.Velocity +
                            Physics.gravity * (start.SecondsAgo - (float)(Time.timeAsDouble - frame.GameTime));
        }

        void TakeObjects(List<ObjectState> states, float seconds)
        {
            velocities.Clear();
            for (int i = 0; i < states.Count; i++)
            {
                bool isKnown = seconds > 0 && i < objects.Count && objects[i].Id == states[i].Id;
                Vector3 way =
                    isKnown ? RigidPose.Of(states[i]).Position - RigidPose.Of(objects[i]).Position : Vector3.zero;
                // That is the mean velocity, which a flying object had halfway between the two steps.
                bool flies = isKnown && way.magnitude > FlyingSpeed * seconds;
                velocities.Add(flies ? way / seconds + Physics.gravity * (seconds / 2) : Vector3.zero);
            }
            objects.Clear();
            foreach (ObjectState state in states) objects.Add(state);
        }
    }
}
