namespace Handwire
{
    /// <summary>
    /// These values decide how a hand moves between the server's replies. The trials of
    /// docs/methods/network.md check those that are estimates.
    /// </summary>
    internal static class PredictionTuning
    {
        /// <summary>
        /// The client remembers this many frames. That covers the wait for a dead link at up to 290 Hz.
        /// </summary>
        public const int HistoryFrames = 512;

        /// <summary>
        /// A fingertip moves towards a new reply at this many metres a second, and by at most this many metres in a
        /// frame. They keep a step under the 5 mm that we allow.
        /// </summary>
        public const float BlendSpeed = 0.32f, LongestBlendStep = 0.0044f;

        /// <summary>
        /// When a finger reaches for a target, turning a bone by a radian costs as much as a miss of this many hand
        /// lengths, and no bone turns by more than the second number of radians. They are those of the server's
        /// optimizer.
        /// </summary>
        public const float BoneStiffness = 0.07f, LongestReachStep = 0.5f;

        /// <summary>
        /// A pinch is closed in this many rounds, in which the thumb and the finger take turns. An estimate.
        /// </summary>
        public const int ClosingRounds = 4;

        /// <summary>Above this closeness a gap is held, as in the server's optimizer.</summary>
        public const float NearlyPinching = 0.55f;

        /// <summary>The share of a gap's miss that is left in a full pinch. An estimate.</summary>
        public const float PinchSlack = 0.02f;

        /// <summary>
        /// Fingertips count as apart and as pinching at these gaps, in hand lengths, and a finger whose tip is within
        /// the last share of its length is curled. They are those of the server's optimizer.
        /// </summary>
        public const float Apart = 0.32f, Pinching = 0.11f, Curled = 0.6f;

        /// <summary>
        /// A palm that was held back catches up at this many hand lengths a second, plus its lag over this many
        /// seconds. They are those of the server's rigid hand.
        /// </summary>
        public const float CatchUpSpeed = 2, CatchUpSeconds = 0.15f;

        /// <summary>
        /// A palm that moves this many hand lengths in a frame, and this many a second, was teleported. They are
        /// those of the server's rigid hand.
        /// </summary>
        public const float Jump = 0.8f, JumpSpeed = 45;

        /// <summary>A palm that is this many metres from the tracked one is held back. An estimate.</summary>
        public const float HeldBack = 0.0005f;

        /// <summary>
        /// A soft palm hangs on a spring, so it may be this many metres off while it is free. An estimate.
        /// </summary>
        public const float SoftPlay = 0.01f;

        /// <summary>
        /// A palm that is held back and gains less than this many metres a second is blocked. An estimate, well below
        /// the speed of catching up.
        /// </summary>
        public const float BlockedSpeed = 0.1f;

        /// <summary>A surface ends this many metres outside its object's bounding box. An estimate.</summary>
        public const float SurfaceMargin = 0.01f;

        /// <summary>A surface is forgotten after this many seconds, by when a dead link has been noticed.</summary>
        public const float SurfaceLifetime = 2;

        /// <summary>
        /// An object of the soft hand flies on between steps above this many metres a second. An estimate.
        /// </summary>
        public const float FlyingSpeed = 0.3f;

        /// <summary>
        /// A throw takes the highest speed since the fingers began to open, at most this many seconds before, and
        /// each speed is fitted over the second number of seconds. They are those of the server's rigid hand.
        /// </summary>
        public const float LongestOpening = 0.15f, SpeedWindow = 0.03f;

        /// <summary>
        /// The seconds over which the speed is fitted if the tracker is slower than the frames: three samples at 30 Hz.
        /// </summary>
        public const float SlowTrackerWindow = 0.095f;
    }
}
