using System;
using System.Collections.Generic;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// What moves to bring the palm to a tracked hand. A glove gives no position, so it moves nothing.
    /// </summary>
    public enum PalmPlacement
    {
        /// <summary>The hand with its forearm, if it has one, unless it is part of a body.</summary>
        Automatic = 0,
        Never = 1,
        MoveThisObject = 2,
        MovePalmBone = 3,
    }

    /// <summary>
    /// Drives the hand at or below this object. It sends its source's values in Update, and poses the bones in
    /// LateUpdate, after any Animator. Settings may change at any time; they take effect within 0.25 s.
    /// </summary>
    [AddComponentMenu("Handwire/Handwire Hand")]
    [DefaultExecutionOrder(100)]
    [DisallowMultipleComponent]
    public sealed class HandwireHand : HandwireBehaviour
    {
        internal static readonly List<HandwireHand> Active = new List<HandwireHand>();

        [Header("Hand")]
        [Tooltip("Empty: a source on this object, else WEART thimbles, else XR Hands, else sliders.")]
        public MonoBehaviour source;

        [Tooltip("The side as it looks in the world.")]
        public HandSide side;

        [Tooltip("What moves to bring the palm to a tracked hand.")]
        public PalmPlacement placePalm;

        [Tooltip("Scales the palm and each finger to the tracked hand's, so that the fingertips match.")]
        public bool matchSize;

        [Tooltip("Leave empty to find the bones by their shape, with the avatar and the names as hints.")]
        public HandBones bones = new HandBones();

        [Header("Solving")]
        public HandSolver solver;

        [Delayed, Tooltip("A model that the server has loaded. Empty: its default.")]
        public string model = "";

        [Range(0, 1)]
        public float smoothing;

        [Range(0, 5)]
        [Tooltip("A pose that comes back this fast is waited for, and shown in the frame that asked for it.")]
        public float waitMilliseconds = 2;

        readonly HandPose incoming = new HandPose(), shown = new HandPose();
        readonly HandBinding binding = new HandBinding();
        readonly SourceReader reader = new SourceReader();
        readonly SizeMatcher size = new SizeMatcher();
        HandSkeleton openedSkeleton;
        HandSolver openedSolver;
        double nextReview;

        // A script reload keeps private fields that it can serialize, and resets the rest.
        [NonSerialized] bool hasPose, hasPalm, isPosed;

        /// <summary>The palm's last tracked pose, in the frame of what it rides with while tracking is lost.</summary>
        RigidPose riding;

        /// <summary>Set by a touch component while it is enabled.</summary>
        [NonSerialized]
        internal HandwireTouch Touch;

        /// <summary>Why the hand does not move, or moves without the server, in words, or null.</summary>
        public string Problem => binding.Problem ?? ServerProblem ?? reader.Problem ?? FeedProblem;

        internal HandSkeleton Skeleton => binding.Skeleton;

        internal BoneSearch Search => binding.Search;

        /// <summary>The last pose that was not held, or null.</summary>
        internal HandPose Pose => hasPose ? shown : null;

        /// <summary>
        /// The world pose of a palm that landmarks place. Place Palm decides whether the bone is there.
        /// </summary>
        internal RigidPose Palm { get; private set; }

        internal IHandSource Source => reader.Source;

        /// <summary>The name of the feed that this hand reads, or null.</summary>
        internal string Feed => reader.Feed;

        /// <summary>
        /// Whether a glove moves the fingers, here or through a feed, so that the scene places the palm.
        /// </summary>
        internal bool IsGloved => Feed != null ? !(hasPose && shown.HasPalm) : Source?.GloveInputs != null;

        /// <summary>The source, or the glove that sliders stand in for until it sends.</summary>
        internal IHandSource IntendedSource => reader.Awaited ?? reader.Source;

        /// <summary>Whether the server could not use the last frame, as when a tracker sends zeros on loss.</summary>
        internal bool IsPoseHeld => incoming.Status == PoseStatus.Held;

        /// <summary>This frame's 21 world landmarks, or null.</summary>
        internal float[] TrackedLandmarks => reader.Tracked;

        bool WantsGloveTable => predict && Feed == null && IsGloved;

        string FeedProblem => Feed != null && IsPoseHeld ? $"feed '{Feed}' gives no hand at present" : null;

        /// <summary>Sorts the recent round trips, so call it a few times a second rather than each frame.</summary>
        public RoundTrip GetRoundTrip() => Stream != null ? Stream.GetRoundTrip() : default(RoundTrip);

        /// <summary>Finds the bones and the source. The recorder uses this while the component is off.</summary>
        internal void Prepare()
        {
            if (binding.Review(this, size.FingerScales)) hasPose = hasPalm = false;
            if (Skeleton != null) reader.Choose(gameObject, source, Skeleton.Side);
        }

        void OnEnable()
        {
            Active.Add(this);
            nextReview = 0;
        }

        void OnDisable()
        {
            Active.Remove(this);
            Open(null);
            if (isPosed) Skeleton?.Restore();
            hasPose = hasPalm = isPosed = false;
            size.Reset();
        }

        void Update()
        {
            bool broken = Skeleton != null && !Skeleton.IsIntact;
            if (broken || Clock.Now >= nextReview) Review();
            if (Stream == null) return;
            reader.Read(Stream, Skeleton.Side);
            if (MatchSize()) Review();
            if (Stream == null) return;
            Touch?.Describe();
            Send(reader, Skeleton);
        }

        void LateUpdate()
        {
            if (Stream == null || !Skeleton.IsIntact) return;
            Stream.AwaitPose(1e-3 * waitMilliseconds);
            bool hasReply, isOpen;
            ContactFrame contacts;
            // One lock covers all, so that the pose and the contacts are of one frame.
            lock (Stream.Gate)
            {
                hasReply = reader.TryGetPose(Stream, incoming);
                contacts = Touch?.Receive();
                isOpen = Stream.IsOpen;
            }
            // A held pose is left out: on a new connection it is the rest pose, and the hand would snap open.
            bool isNew = hasReply && incoming.Status != PoseStatus.Held;
            if (isNew) incoming.CopyTo(shown);
            hasPose |= isNew;
            while (Stream.TryGetError(out string error)) Warn(error);

            Predictor?.Update(hasReply ? incoming : null, contacts, isOpen);
            PlacePalm(isNew && (Predictor == null || Predictor.ShowsReply));
            bool isPredicted = Predictor != null && Predictor.HasFingers;
            if (isPredicted) Skeleton.ApplyTurns(Predictor.Turns);
            else if (hasPose) Skeleton.Apply(shown.Angles);
            isPosed |= isPredicted || hasPose;
            Touch?.React();
        }

        /// <summary>True if the hand's size has changed.</summary>
        bool MatchSize()
        {
            if (!matchSize) return size.Reset();
            bool isGripping = Touch != null && Touch.IsGripping;
            return reader.Tracked != null && size.Follow(reader.Tracked, Skeleton, !isGripping);
        }

        void Review()
        {
            nextReview = Clock.Now + ReviewInterval;
            Prepare();
            bool isCurrent = Session != null && Session.Matches(this, model, reader, smoothing) &&
                Skeleton == openedSkeleton && solver == openedSolver &&
                (Session.Options.WantsGloveTable || !WantsGloveTable);
            if (!isCurrent) Open(Skeleton != null ? Options() : null);
            openedSkeleton = Skeleton;
            openedSolver = solver;
            WarnOnce(binding.Problem ?? Session.AddressProblem ?? reader.Problem);
        }

        HandOptions Options() => new HandOptions
        {
            Rig = Skeleton.ToRigJson(name),
            Model = model,
            Feed = Feed,
            Interpolate = reader.Interpolates,
            Publish = PublishedFeed,
            Solver = solver == HandSolver.Auto ? null : solver.ToString().ToLowerInvariant(),
            Smoothing = smoothing,
            Label = name,
            Notices = true,
            WantsGloveTable = WantsGloveTable,
        };

        /// <summary>Returns what moves to bring the palm to a tracked hand, or null.</summary>
        Transform FindCarrier()
        {
            if (placePalm == PalmPlacement.Never) return null;
            if (placePalm == PalmPlacement.Automatic) return Skeleton.IsOnArm ? null : Skeleton.Carrier;
            bool movesThis = placePalm == PalmPlacement.MoveThisObject && Skeleton.Palm.IsChildOf(transform);
            return movesThis ? transform : Skeleton.Palm;
        }

        void PlacePalm(bool showsReply)
        {
            bool isPredicted = Predictor != null && Predictor.HasPalm && !Predictor.Tracking.IsGloved;
            bool isNew = showsReply ? shown.HasPalm : isPredicted;
            hasPalm = isNew || (hasPalm && !showsReply && !IsGloved);
            if (!hasPalm) return;

            // Between poses this object rides with its parent, but an Animator would take a bone back.
            Transform carrier = FindCarrier();
            bool ridesItself = carrier == null || (carrier == transform && !Skeleton.IsOnArm);
            Transform vehicle = ridesItself ? Skeleton.Palm :
                carrier != transform && carrier.IsChildOf(transform) ? transform : carrier.parent;
            if (isNew) Palm = showsReply ? RigidPose.Of(shown.Palm) : Predictor.Palm;
            else if (Predictor != null) Palm = RigidPose.Of(vehicle) * riding;
            if (carrier != null && (isNew || !ridesItself))
                Hierarchy.Place(carrier, Skeleton.Palm, Palm.Position, Palm.Rotation);
            if (isNew) riding = RigidPose.Of(vehicle).ToLocal(Palm);
        }
    }
}
