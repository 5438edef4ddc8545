using System.Collections.Generic;
using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Turns what a hand's source gives into the client's own view of this frame, and remembers those sent.
    /// </summary>
    internal sealed class Tracking
    {
        // Metres of an adult's palm and hand, for a robot, whose size the client does not know.
        const float UsualPalm = 0.09f, UsualHand = 0.18f;

        // Seconds. A jump in a longer frame counts as if it had taken this long, as on the server.
        const float LongestSwing = 1f / 30;

        public readonly TrackedFrame Now = new TrackedFrame();
        public readonly FrameHistory History = new FrameHistory();

        /// <summary>Whether the server has found that the landmarks are those of the other hand.</summary>
        public bool IsMirrored;

        readonly InputFilter filter = new InputFilter();
        readonly Vector3[] points = new Vector3[Landmarks.Count];
        float[] clamped = new float[0];
        HandStream stream;
        LandmarkPoser plainPoser, mirrorPoser;
        GlovePoser glovePoser;
        GloveTable gloveTable;

        /// <summary>The rig, or null for a robot, of which only the palm is followed.</summary>
        public RigKinematics Rig { get; private set; }

        public bool IsGloved { get; private set; }

        /// <summary>Whether the source has given usable values in this frame.</summary>
        public bool IsTracked { get; private set; }

        /// <summary>Takes this frame's values. Returns true if earlier frames no longer compare with it.</summary>
        public bool Take(SourceReader reader, HandStream sentTo, HandSkeleton skeleton, float smoothing)
        {
            bool isGloved = reader.Glove != null || (IsGloved && reader.Tracked == null);
            bool startsOver = skeleton != Rig?.Skeleton || isGloved != IsGloved;
            if (skeleton != Rig?.Skeleton) UseSkeleton(skeleton);
            if (startsOver || sentTo != stream) History.Clear();
            if (startsOver) Now.Poser = null;
            stream = sentTo;
            IsGloved = isGloved;
            IsTracked = reader.Tracked != null
                ? TakeLandmarks(reader.Tracked, smoothing)
                : reader.Glove != null && Rig != null && TakeGlove(reader.Glove, reader.GloveInputs, smoothing);
            FollowGlovePalm();
            Now.Seq = reader.SentSeq ?? 0;
            // A glove's palm is known even in a frame whose values are unusable.
            if (reader.SentSeq != null && (IsTracked || (IsGloved && Rig != null))) History.Add(Now);
            return startsOver;
        }

        /// <summary>Reads a glove's palm from its bone, which the scene may move at any time in a frame.</summary>
        public void FollowGlovePalm()
        {
            if (IsGloved && Rig != null) MovePalm(RigidPose.Of(Rig.Skeleton.Palm));
        }

        void UseSkeleton(HandSkeleton skeleton)
        {
            Rig = new RigKinematics(skeleton);
            plainPoser = new LandmarkPoser(Rig, false);
            mirrorPoser = new LandmarkPoser(Rig, true);
        }

        bool TakeLandmarks(float[] values, float smoothing)
        {
            float expected = Rig != null ? Proportions.PalmLength(Rig.Skeleton.Points) : UsualPalm;
            if (!ReadPoints(values, expected)) return false;
            // A blend of two hands that face opposite ways has no palm.
            if (smoothing > 0 &&
                !ReadPoints(filter.SmoothLandmarks(values, smoothing, TrackedPalm.HandLength(points)), expected))
                return false;
            MovePalm(TrackedPalm.FrameOf(points));
            (IsMirrored ? mirrorPoser : plainPoser)?.Pose(points, Now);
            return true;
        }

        bool ReadPoints(float[] values, float expectedPalm)
        {
            for (int k = 0; k < points.Length; k++) points[k] = Landmarks.Read(values, k);
            return TrackedPalm.HasPalm(points, expectedPalm);
        }

        bool TakeGlove(float[] values, IReadOnlyList<string> inputs, float smoothing)
        {
            if (values.Length == 0) return false;
            if (clamped.Length != values.Length) clamped = new float[values.Length];
            for (int i = 0; i < values.Length; i++)
            {
                if (!float.IsFinite(values[i])) return false;
                clamped[i] = Mathf.Clamp01(values[i]);
            }
            if (glovePoser == null || glovePoser.Rig != Rig || glovePoser.Inputs != inputs)
            {
                // While a hand is opened again, its last table still serves.
                lock (stream.Gate)
                    if (stream.Inputs == inputs) gloveTable = stream.GloveTable;
                    else if (glovePoser?.Inputs != inputs) gloveTable = null;
                glovePoser = new GlovePoser(Rig, inputs, gloveTable);
            }
            glovePoser.Pose(filter.SmoothGlove(clamped, smoothing), Now);
            return true;
        }

        void MovePalm(RigidPose palm)
        {
            float seconds = Mathf.Min((float)(Time.unscaledTimeAsDouble - Now.RealTime), LongestSwing);
            float farthest = Mathf.Max(Jump, JumpSpeed * seconds) * (Rig?.Length ?? UsualHand);
            if ((palm.Position - Now.Palm.Position).magnitude > farthest) Now.Teleports++;
            Now.Palm = palm;
            Now.Number = Time.frameCount;
            Now.GameTime = Time.timeAsDouble;
            Now.RealTime = Time.unscaledTimeAsDouble;
        }
    }
}
