using System;
using System.Collections.Generic;
using UnityEngine;
using UnityEngine.Events;

namespace Handwire
{
    /// <summary>Makes this hand stop at, push, grip and carry every <see cref="HandwireObject"/>.</summary>
    [AddComponentMenu("Handwire/Handwire Touch")]
    [DisallowMultipleComponent]
    [RequireComponent(typeof(HandwireHand))]
    public sealed class HandwireTouch : MonoBehaviour
    {
        const string RigidScene = "{\"format\": 1, \"hand\": \"rigid\", \"releases\": true}";

        // Seconds without news after which a thimble must stop pressing.
        const double ContactLifetime = 0.25;

        internal static readonly List<HandwireTouch> Active = new List<HandwireTouch>();
        static int synchronisedFrame = -1;

        [Range(0.001f, 0.05f), Tooltip("Metres that a tracked finger presses past a surface for a strength of 1.")]
        public float fullDepth = 0.015f;

        public UnityEvent<HandwireObject> onGrab = new UnityEvent<HandwireObject>();
        public UnityEvent<HandwireObject> onRelease = new UnityEvent<HandwireObject>();

        [Tooltip("Raised when a finger's haptic strength, 0 to 1, changes.")]
        public UnityEvent<Finger, float> onStrength = new UnityEvent<Finger, float>();

        /// <summary>Set by a soft hand while it is enabled.</summary>
        [NonSerialized]
        internal HandwireSoftHand Soft;

        readonly ContactFrame contacts = new ContactFrame();
        readonly StoppedPalm stoppedPalm = new StoppedPalm();
        readonly BodyPusher pusher = new BodyPusher();
        readonly List<HandwireObject> held = new List<HandwireObject>();
        readonly float[] strengths = new float[5], palm = new float[7];
        HandwireHand hand;
        HandStream stream;
        string sceneJson;

        internal bool IsSimulating => Soft != null && Soft.IsShown;

        internal bool IsGripping => held.Count > 0;

        /// <summary>The world pose of the shown palm.</summary>
        internal float[] PalmPose { get; } = { 0, 0, 0, 0, 0, 0, 1 };

        bool IsFresh => Clock.Now < contacts.ArrivedAt + ContactLifetime;

        /// <summary>How hard a finger presses, from 0 (it touches nothing) to 1, for a haptic device.</summary>
        public float GetStrength(Finger finger) => strengths[(int)finger];

        /// <summary>How this hand grips an object, if it does.</summary>
        public Grip GetGrip(HandwireObject item)
        {
            foreach (ObjectState state in contacts.Gripped)
                if (item != null && state.Id == item.Id) return state.Grip;
            return Grip.None;
        }

        /// <summary>The object that a finger presses hardest, or null.</summary>
        internal HandwireObject GetTouched(Finger finger)
        {
            HandwireObject.Active.TryGetValue(contacts.Touched[(int)finger], out HandwireObject item);
            return GetStrength(finger) > 0 ? item : null;
        }

        internal void Put(HandwireObject item)
        {
            if (stream == null) return;
            lock (stream.Gate)
            {
                if (item.Shape == null) stream.Scene.Remove(item.Id);
                else stream.Scene.Put(item.Id, item.Shape, item.Pose);
            }
        }

        internal void Move(HandwireObject item, bool send)
        {
            if (stream == null) return;
            lock (stream.Gate) stream.Scene.Move(item.Id, item.Pose, send);
        }

        internal void Release(HandwireObject item)
        {
            if (!held.Remove(item)) return;
            // The scene of a second holder has carried its own copy elsewhere.
            if (item.Holders[0] != this) Move(item, true);
            item.Holders.Remove(this);
            item.ChooseOwner();
            item.onRelease.Invoke(this);
            onRelease.Invoke(item);
        }

        /// <summary>Tells the scene what has changed. The hand calls it in Update, before it sends its frame.</summary>
        internal void Describe()
        {
            stoppedPalm.Undo();
            string json = Soft != null ? Soft.SceneJson : RigidScene;
            if (hand.Stream != stream || json != sceneJson) Begin(hand.Stream, json);
            if (synchronisedFrame != Time.frameCount)
                foreach (HandwireObject item in HandwireObject.Active.Values) item.Synchronise();
            synchronisedFrame = Time.frameCount;
            float[] points = hand.TrackedLandmarks;
            if (points != null) pusher.Track(Landmarks.Read(points, Landmarks.MiddleKnuckle), contacts.IsSteady);
            if (hand.IsGloved || hand.Feed != null) pusher.Track(hand.Skeleton.Palm.position, contacts.IsSteady);
            if (!hand.IsGloved) return;
            Hierarchy.WritePose(palm, hand.Skeleton.Palm.position, hand.Skeleton.Palm.rotation);
            lock (stream.Gate) stream.Scene.SetPalm(palm);
        }

        /// <summary>
        /// Takes the scene's news, under the stream's lock. Returns the contacts if they have stopped the hand's pose,
        /// which a soft hand's have not.
        /// </summary>
        internal ContactFrame Receive()
        {
            if (stream != hand.Stream) return null;
            stream.Scene.Contacts.TakeInto(contacts);
            if (Soft == null) return contacts;
            Soft.Receive(stream);
            return null;
        }

        /// <summary>
        /// Moves what is held, and raises the events. The hand calls it in LateUpdate, once it is posed.
        /// </summary>
        internal void React()
        {
            if (stream != hand.Stream) return;
            Predictor predictor = hand.Predictor;
            RigidPose shown = Soft != null ? Soft.Show(stream, this, hand, contacts) :
                predictor == null ? RigidPose.Of(contacts.Palm) : hand.IsGloved ? predictor.Palm : hand.Palm;
            Hierarchy.WritePose(PalmPose, shown.Position, shown.Rotation);
            bool fresh = IsFresh;
            if (hand.IsGloved && contacts.HasArrived && (fresh || predictor != null))
                stoppedPalm.Apply(hand.Skeleton.Palm, PalmPose, contacts.ContactCount > 0 || IsGripping);
            if (predictor != null) BodyPusher.BringUpToDate(contacts, predictor.Tracking);
            UpdateGrips();
            UpdateStrengths(fresh && !hand.IsPoseHeld);
        }

        /// <summary>Returns where the shown hand has an object that a palm on the server holds.</summary>
        internal RigidPose InShownHand(ObjectState state, float[] serversPalm) => hand.Predictor != null
            ? RigidPose.Of(PalmPose) * RigidPose.Of(serversPalm).ToLocal(RigidPose.Of(state))
            : RigidPose.Of(state);

        void OnEnable()
        {
            hand = GetComponent<HandwireHand>();
            hand.Touch = this;
            Active.Add(this);
        }

        void OnDisable()
        {
            hand.Touch = null;
            Active.Remove(this);
            Begin(null, null);
            LetGo();
        }

        // A hand that is switched off raises no events, so its grips end here.
        void Update()
        {
            if (stream == null || hand.Stream != null) return;
            Begin(null, null);
            LetGo();
        }

        void FixedUpdate()
        {
            if (stream != null && !IsSimulating && IsFresh && !hand.IsPoseHeld) pusher.Push(contacts.Pressures);
        }

        void Begin(HandStream next, string json)
        {
            if (stream != null)
                lock (stream.Gate) stream.Scene.Begin(null);
            stream = next;
            sceneJson = json;
            if (stream == null) return;
            lock (stream.Gate) stream.Scene.Begin(json);
            foreach (HandwireObject item in HandwireObject.Active.Values) Put(item);
        }

        void LetGo()
        {
            stoppedPalm.Undo();
            contacts.Clear();
            if (Soft != null) Soft.Hide();
            UpdateGrips();
            UpdateStrengths(false);
            foreach (HandwireObject item in HandwireObject.Active.Values) item.ChooseOwner();
        }

        // Listeners may switch objects or this hand off, which shortens both lists meanwhile.
        void UpdateGrips()
        {
            for (int i = 0; i < contacts.Ended.Count; i++) End(contacts.Ended[i]);
            for (int i = held.Count - 1; i >= 0; i--)
                if (i < held.Count && GetGrip(held[i]) == Grip.None) Release(held[i]);
            for (int i = 0; i < contacts.Gripped.Count; i++)
            {
                ObjectState state = contacts.Gripped[i];
                if (!HandwireObject.Active.TryGetValue(state.Id, out HandwireObject item)) continue;
                if (!held.Contains(item)) Grab(item);
                if (state.Carried && !IsSimulating) item.Follow(this, InShownHand(state, contacts.Palm));
            }
        }

        /// <summary>
        /// Releases an object where and when the server did. On a slow link the whole grip may be news.
        /// </summary>
        void End(EndedGrip grip)
        {
            if (!HandwireObject.Active.TryGetValue(grip.State.Id, out HandwireObject item)) return;
            bool wasKnown = held.Contains(item);
            if (!wasKnown) Grab(item);
            if (!held.Contains(item)) return;
            Tracking tracking = hand.Predictor?.Tracking;
            bool isOurs = grip.State.Carried && !IsSimulating;
            if (isOurs && tracking != null && Throws.TryFind(tracking, grip, out Throws.Start start))
            {
                item.Follow(this, start.Pose);
                item.Throw(this, start.Velocity, start.SecondsAgo);
            }
            else if (isOurs && !wasKnown)
            {
                item.Follow(this, RigidPose.Of(grip.State));
                Move(item, true);
            }
            Release(item);
        }

        void Grab(HandwireObject item)
        {
            held.Add(item);
            item.Holders.Add(this);
            item.ChooseOwner();
            onGrab.Invoke(item);
            if (held.Contains(item)) item.onGrab.Invoke(this);
        }

        void UpdateStrengths(bool fresh)
        {
            for (int finger = 0; finger < strengths.Length; finger++)
            {
                float depth = fresh ? contacts.Depths[finger] : 0;
                float strength = depth > 0 ? Mathf.Clamp01(depth / fullDepth) : 0;
                if (strength == strengths[finger]) continue;
                strengths[finger] = strength;
                onStrength.Invoke((Finger)finger, strength);
            }
        }
    }
}
