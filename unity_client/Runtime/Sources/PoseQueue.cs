using System;
using System.Linq;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Plays a feed's poses at the pace at which they were asked for, however unevenly the network returns them. The
    /// server does the same for the publisher's link. Play gains on the replies until it has to wait for one, and
    /// each wait lengthens the queue again, so over a steady link the queue stays nearly empty.
    /// </summary>
    internal sealed class PoseQueue
    {
        // These are the server's values, which PlaybackTuning in feed_playback.py explains.
        const double LongestSeconds = 0.15, DoubleSpeedSeconds = 0.5, FastestPalm = 12;

        readonly HandPose[] poses = Enumerable.Range(0, 32).Select(_ => new HandPose()).ToArray();
        int oldest, count;

        // The first is on the scale of the poses' Time, which is when each was asked for.
        double position, lastPlayed;

        HandPose this[int place] => poses[(oldest + place) % poses.Length];

        public void Clear() => count = 0;

        public void Add(HandPose pose)
        {
            if (count == poses.Length) DropOldest();
            if (count == 0) position = double.NegativeInfinity;
            pose.CopyTo(this[count++]);
        }

        /// <summary>Writes the pose to show at this time. Returns false if play is waiting for a reply.</summary>
        public bool TryPlay(double now, HandPose pose)
        {
            double elapsed = now - lastPlayed, previous = position;
            lastPlayed = now;
            if (count == 0) return false;
            double newest = this[count - 1].Time, earliest = Math.Max(this[0].Time, newest - LongestSeconds);
            double queued = Math.Min(newest - position, LongestSeconds) / DoubleSpeedSeconds;
            position = Math.Min(Math.Max(position + elapsed * (1 + queued * queued), earliest), newest);
            if (position == previous) return false;

            while (count > 1 && this[1].Time <= position) DropOldest();
            this[0].CopyTo(pose);
            if (count > 1) Blend(pose, this[1]);
            return true;
        }

        void DropOldest()
        {
            oldest = (oldest + 1) % poses.Length;
            count--;
        }

        /// <summary>Moves a pose towards the next one, unless the hand is lost or teleports between them.</summary>
        void Blend(HandPose pose, HandPose next)
        {
            if (pose.Status == PoseStatus.Held || next.Status == PoseStatus.Held || pose.HasPalm != next.HasPalm) return;
            double seconds = next.Time - pose.Time;
            Vector3 start = Hierarchy.PositionOf(pose.Palm), move = Hierarchy.PositionOf(next.Palm) - start;
            if (move.magnitude > FastestPalm * seconds) return;

            float share = (float)((position - pose.Time) / seconds);
            if (pose.HasPalm)
                Hierarchy.WritePose(pose.Palm, start + move * share,
                    RigidPose.Mix(Hierarchy.RotationOf(pose.Palm), Hierarchy.RotationOf(next.Palm), share));
            for (int joint = 0; joint < 15; joint++)
            {
                Quaternion from = Quaternion.Euler(Landmarks.Read(pose.Angles, joint));
                Quaternion to = Quaternion.Euler(Landmarks.Read(next.Angles, joint));
                Landmarks.Write(pose.Angles, joint, RigidPose.Mix(from, to, share).eulerAngles);
            }
        }
    }
}
