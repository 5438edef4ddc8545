using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// Works out from the tracked frames, and their own times, how fast a hand has let go of something.
    /// </summary>
    internal static class Throws
    {
        /// <summary>How an object left the hand.</summary>
        public struct Start
        {
            public RigidPose Pose;
            public Vector3 Velocity;
            public float SecondsAgo;
        }

        // The fingers have begun to open once they have gone this share of the way.
        const float Onset = 0.1f;

        /// <summary>Returns false if the history lacks the frames in which the grip ended.</summary>
        public static bool TryFind(Tracking tracking, EndedGrip grip, out Start start)
        {
            start = default(Start);
            FrameHistory history = tracking.History;
            int gripped = history.AgeOf(grip.GrippedSeq), free = history.AgeOf(grip.FreeSeq);
            if (gripped < 0 || free < 0 || free >= gripped) return false;
            int released = FindRelease(tracking, gripped, free);
            RigidPose inPalm = history[gripped].Palm.ToLocal(RigidPose.Of(grip.State));
            start.Pose = history[released + 1].Palm * inPalm;
            start.Velocity = Velocity(tracking, released, inPalm.Position);
            start.SecondsAgo = (float)(Time.timeAsDouble - history[released].GameTime);
            return true;
        }

        /// <summary>
        /// Returns the highest velocity of a point of the hand while its fingers opened. They take a while to open past
        /// a surface, and by then a throwing hand is slowing.
        /// </summary>
        /// <param name="released">The index in the history of the first frame without the grip.</param>
        /// <param name="point">The point, in the frame of the tracked palm.</param>
        static Vector3 Velocity(Tracking tracking, int released, Vector3 point)
        {
            FrameHistory history = tracking.History;
            int oldest = Reaching(history, released, LongestOpening);
            float least = float.PositiveInfinity;
            for (int age = released; age <= oldest; age++) least = Mathf.Min(least, Openness(tracking, age));
            float closed = least + Onset * (Openness(tracking, released) - least);
            float window = RepeatsSamples(history, released, oldest) ? SlowTrackerWindow : SpeedWindow;

            Vector3 fastest = Vector3.zero;
            for (int age = released; age <= oldest; age++)
            {
                Vector3 velocity = Slope(history, age, Reaching(history, age, window), point);
                if (velocity.sqrMagnitude > fastest.sqrMagnitude) fastest = velocity;
                if (Openness(tracking, age) <= closed) break;
            }
            return fastest;
        }

        /// <summary>
        /// Returns the index of the frame in which a grip probably ended, for a server that says only that it ended
        /// between two frames. That is the first one in which the fingers have opened half of their way.
        /// </summary>
        static int FindRelease(Tracking tracking, int gripped, int free)
        {
            float half = (Openness(tracking, gripped) + Openness(tracking, free)) / 2;
            int age = gripped - 1;
            while (age > free && Openness(tracking, age) < half) age--;
            return age;
        }

        /// <summary>
        /// Returns the first frame that is this many seconds older than another, but not one before a teleport.
        /// </summary>
        static int Reaching(FrameHistory history, int newest, float seconds)
        {
            int age = newest;
            while (age + 1 < history.Count && history[age + 1].Teleports == history[newest].Teleports &&
                history[newest].RealTime - history[age].RealTime < seconds)
                age++;
            return age;
        }

        /// <summary>
        /// Returns whether the palm stood still for a frame and then went on, as a slow tracker's does.
        /// </summary>
        static bool RepeatsSamples(FrameHistory history, int newest, int oldest)
        {
            for (int age = newest; age + 1 < oldest; age++)
                if (!Repeats(history, age) && Repeats(history, age + 1))
                    for (int earlier = age + 2; earlier < oldest; earlier++)
                        if (!Repeats(history, earlier)) return true;
            return false;
        }

        static bool Repeats(FrameHistory history, int age) =>
            history[age].Palm.Position.Equals(history[age + 1].Palm.Position);

        /// <summary>Fits a point's velocity over some frames by least squares.</summary>
        static Vector3 Slope(FrameHistory history, int newest, int oldest, Vector3 point)
        {
            double mean = 0;
            for (int age = newest; age <= oldest; age++) mean += history[age].GameTime / (oldest - newest + 1);
            Vector3 sum = Vector3.zero, origin = history[newest].Palm * point;
            float squares = 0;
            for (int age = newest; age <= oldest; age++)
            {
                float time = (float)(history[age].GameTime - mean);
                sum += (history[age].Palm * point - origin) * time;
                squares += time * time;
            }
            // A paused game has no speeds.
            return squares > 1e-12f ? sum / squares : Vector3.zero;
        }

        /// <summary>Returns a sum of distances that grows when a fist or a pinch opens.</summary>
        static float Openness(Tracking tracking, int age)
        {
            RigKinematics rig = tracking.Rig;
            Quaternion[] turns = tracking.History[age].Turns;
            float sum = 0;
            for (int finger = 1; finger < 5; finger++)
                sum += (rig.Tip(turns, finger) - rig.Tip(turns, 0)).magnitude +
                    (rig.Tip(turns, finger) - rig.Skeleton.Points[0]).magnitude;
            return sum;
        }
    }
}
