using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Lets a hand move without waiting for the network. The client poses every frame by itself, roughly. A reply is a
    /// correction to the frame that it answers, and that correction is applied to the frame that the client has now.
    /// </summary>
    internal sealed class Predictor
    {
        // Seconds for which CONTACTS still count after a POSE has come without any.
        const double ContactPatience = 0.25;

        public readonly Tracking Tracking = new Tracking();

        /// <summary>The fingers to show, if <see cref="HasFingers"/>.</summary>
        public readonly Quaternion[] Turns = RigKinematics.NewPose();

        readonly FingerCorrection fingers = new FingerCorrection();
        readonly PalmCorrection palm = new PalmCorrection(PredictionTuning.HeldBack);
        readonly FingerBlend blend = new FingerBlend();
        readonly Quaternion[] before = RigKinematics.NewPose();
        object shownPoser;
        uint answeredSeq;
        uint? contactSeq;
        int refusals;

        /// <summary>Whether the fingers are predicted. If not, the last reply is to be shown as it is.</summary>
        public bool HasFingers { get; private set; }

        /// <summary>Whether <see cref="Palm"/> is of this frame. If not, tracking is lost and the palm stays.</summary>
        public bool HasPalm { get; private set; }

        /// <summary>
        /// Whether the last reply is to be shown as it is, since it needs no prediction or allows none.
        /// </summary>
        public bool ShowsReply { get; private set; }

        /// <summary>The world pose of the rig's palm.</summary>
        public RigidPose Palm { get; private set; }

        RigKinematics Rig => Tracking.Rig;

        /// <summary>Call it in Update, once the frame has been sent.</summary>
        /// <param name="skeleton">Null for a robot.</param>
        public void Track(SourceReader reader, HandStream stream, HandSkeleton skeleton, float smoothing)
        {
            if (!Tracking.Take(reader, stream, skeleton, smoothing)) return;
            palm.StartOver(Rig, Tracking.IsGloved);
            contactSeq = null;
            HasFingers = false;
        }

        /// <summary>Call it in LateUpdate.</summary>
        /// <param name="reply">The pose that has arrived since the last call, or null.</param>
        /// <param name="contacts">The newest contacts of a rigid hand, or null.</param>
        public void Update(HandPose reply, ContactFrame contacts, bool isConnected)
        {
            Tracking.FollowGlovePalm();
            TrackedFrame now = Tracking.Now, answered = reply != null ? Tracking.History.Find(reply.Seq) : null;
            bool isGood = reply != null && reply.Status != PoseStatus.Held;
            bool isPrompt = answered != null && answered.Number == Time.frameCount;
            if (reply != null) answeredSeq = reply.Seq;

            // One refused frame is a glitch that has passed. Two mean that the server sees a fault which we do not.
            if (isGood || !isConnected) refusals = 0;
            else if (answered != null) refusals += isPrompt ? 2 : 1;
            bool isTracked = Tracking.IsTracked && refusals < 2;
            ShowsReply = isGood && (isPrompt || (answered == null && !isTracked));

            bool canPose = now.Poser != null && refusals < 2 && (HasFingers || isTracked);
            bool hasNews = reply != null || !isConnected || now.Poser != shownPoser ||
                (contacts != null && contacts.HasArrived ? contacts.Seq : (uint?)null) != contactSeq;
            if (hasNews && !ShowsReply) KeepPrediction(canPose);
            if (isGood && answered != null && Rig != null) fingers.Take(Rig, answered, reply.Angles);
            TakePalm(isGood && reply.HasPalm ? answered : null, reply, contacts, isConnected);

            if (ShowsReply) ShowReply(reply);
            else if (canPose) ShowPrediction(hasNews);
            HasPalm = palm.IsKnown && (isTracked || Tracking.IsGloved);
            if (HasPalm) Palm = palm.Apply(now, Turns);
        }

        void Predict(Quaternion[] turns)
        {
            fingers.Apply(Rig, Tracking.Now, turns);
            palm.Restrain(Tracking.Now, turns);
        }

        /// <summary>Notes what this frame would show without the news, or else what the last one showed.</summary>
        void KeepPrediction(bool canPose)
        {
            if (canPose && Tracking.Now.Poser == shownPoser) Predict(before);
            else
            {
                Turns.CopyTo(before, 0);
                blend.Clear();
            }
        }

        void ShowReply(HandPose reply)
        {
            HasFingers = false;
            blend.Clear();
            if (Rig == null) return;
            for (int bone = 0; bone < Turns.Length; bone++)
                Turns[bone] = Rig.TurnOf(bone, Landmarks.Read(reply.Angles, bone));
            shownPoser = Tracking.IsTracked ? Tracking.Now.Poser : Rig;
        }

        void ShowPrediction(bool hasNews)
        {
            Predict(Turns);
            // The first pose of all has nothing to blend from.
            if (hasNews && shownPoser != null) blend.Absorb(before, Turns);
            // A finger that lingered inside a table would lift the whole hand off it.
            for (int finger = 0; finger < 5; finger++)
                if (palm.Presses(finger, Tracking.Now)) blend.Clear(finger);
            blend.Apply(Rig, Turns);
            shownPoser = Tracking.Now.Poser;
            HasFingers = true;
        }

        /// <param name="answered">The frame of a reply that brings a palm, or null.</param>
        void TakePalm(TrackedFrame answered, HandPose reply, ContactFrame contacts, bool isConnected)
        {
            bool isInScene = contacts != null && contacts.HasArrived &&
                (contacts.Seq == answeredSeq || Clock.Now < contacts.ArrivedAt + ContactPatience);
            TrackedFrame touched = isInScene && contacts.Seq != contactSeq ? Tracking.History.Find(contacts.Seq) : null;
            if (touched != null) palm.Take(touched, RigidPose.Of(contacts.Palm), fingers.Solved, contacts);
            if (!isInScene)
            {
                // No reply will free a finger that an object has stopped.
                for (int finger = 0; finger < 5 && !isConnected; finger++)
                    if (palm.Touches(finger)) fingers.Forget(finger);
                palm.Free();
                if (answered != null) palm.Take(answered, RigidPose.Of(reply.Palm));
            }
            contactSeq = isInScene ? contacts.Seq : (uint?)null;

            // The server lays a rig on the other hand's landmarks with its thumb across from theirs.
            if (answered != null && Rig != null)
                Tracking.IsMirrored = (palm.Mount.Rotation * Rig.Anatomy.Rotation * new Vector3(0, 1, 0)).y < 0;
        }
    }
}
