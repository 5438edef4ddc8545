using System;
using System.Collections.Generic;
using System.Threading;

namespace Handwire
{
    /// <summary>
    /// One hand on a <see cref="HandwireClient"/>. A frame leaves at once if it can; otherwise the newest one
    /// waits until the hand is open. Each Send returns the number that the frame's pose will carry.
    /// </summary>
    public sealed class HandStream : IDisposable
    {
        readonly HandwireClient client;
        readonly HandState state;

        internal HandStream(HandwireClient client, HandState state)
        {
            this.client = client;
            this.state = state;
        }

        /// <summary>Whether the server has accepted this hand on the present connection.</summary>
        public bool IsOpen
        {
            get { lock (Gate) return state.IsOpen; }
        }

        /// <summary>The names of the glove values that the model takes, in order. Empty until the hand opens.</summary>
        public IReadOnlyList<string> Inputs
        {
            get { lock (Gate) return state.Inputs; }
        }

        /// <summary>Null for a rig, and until the hand opens.</summary>
        public RobotDescription Robot
        {
            get { lock (Gate) return state.Robot; }
        }

        /// <summary>Why no poses are coming, in words, or null.</summary>
        public string Problem
        {
            get { lock (Gate) return state.Silence ?? state.Problem; }
        }

        /// <summary>
        /// What the server has had to correct or doubt on this connection: the newest of each kind, in words.
        /// Each also comes once from <see cref="TryGetError"/>. Empty without <see cref="HandOptions.Notices"/>.
        /// </summary>
        public IReadOnlyList<string> Notices
        {
            get { lock (Gate) return state.Notices; }
        }

        /// <summary>Hold this while using <see cref="Scene"/>.</summary>
        internal object Gate => client.Gate;

        internal SceneState Scene => state.Scene;

        /// <summary>The table for <see cref="Inputs"/>, or null. Hold <see cref="Gate"/> while reading both.</summary>
        internal GloveTable GloveTable => state.GloveTable;

        /// <param name="values">One for each of <see cref="Inputs"/>, from 0 to 1.</param>
        public uint SendGlove(float[] values) => Send(MessageType.Glove, values, -1);

        /// <param name="points">x, y, z of the 21 landmarks, in metres, in any world frame.</param>
        public uint SendLandmarks(float[] points) => Send(MessageType.Landmarks, points, 63);

        /// <param name="points">x, y, z of five fingertip targets, in metres, in the rig's palm frame.</param>
        public uint SendTips(float[] points) => Send(MessageType.Tips, points, 15);

        /// <summary>Asks for the pose of the newest frame of <see cref="HandOptions.Feed"/>.</summary>
        public uint Poll() => Send(MessageType.Poll, Array.Empty<float>(), 0);

        /// <summary>Copies the newest pose, whole, if one has arrived since the last call.</summary>
        public bool TryGetPose(HandPose pose)
        {
            if (pose == null) throw new ArgumentNullException(nameof(pose));
            lock (Gate)
            {
                client.StepIfUnthreaded();
                if (!state.HasNewPose) return false;
                state.Pose.CopyTo(pose);
                state.HasNewPose = false;
                return true;
            }
        }

        /// <summary>Takes the oldest unread error of the server or the connection. Repeats are left out.</summary>
        public bool TryGetError(out string error)
        {
            lock (Gate) return state.Errors.TryTake(out error);
        }

        /// <summary>Sorts the recent round trips, so call it a few times a second rather than each frame.</summary>
        public RoundTrip GetRoundTrip()
        {
            lock (Gate) return state.RoundTrips.Percentiles();
        }

        /// <summary>Frees the hand on the server.</summary>
        public void Dispose()
        {
            lock (Gate)
            {
                client.Connection.Remove(state);
                client.Connection.Flush(Clock.Now);
            }
        }

        /// <summary>
        /// Waits for the last frame's pose until <paramref name="seconds"/> after it was sent, but only if the
        /// frame before was answered that fast. It yields rather than sleeps: a sleep on Windows can take 15 ms.
        /// </summary>
        internal void AwaitPose(double seconds)
        {
            while (client.IsThreaded)
            {
                lock (Gate)
                {
                    bool likely = state.IsOpen && state.Pose.Seq + 1 == state.Seq &&
                        state.RoundTrips.LastSeconds < seconds;
                    if (!likely || Clock.Now > state.SentAt + seconds) return;
                }
                Thread.Yield();
            }
        }

        uint Send(MessageType type, float[] values, int length)
        {
            if (values == null) throw new ArgumentNullException(nameof(values));
            if (length >= 0 && values.Length != length)
                throw new ArgumentException($"{type} takes {length} values, not {values.Length}");
            lock (Gate)
            {
                uint seq = state.SetFrame(type, values);
                client.Connection.Flush(Clock.Now);
                return seq;
            }
        }
    }
}
