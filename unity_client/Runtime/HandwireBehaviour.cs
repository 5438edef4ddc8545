using System;
using UnityEngine;

namespace Handwire
{
    /// <summary>What <see cref="HandwireHand"/> and <see cref="HandwireRobot"/> share: a hand on a server.</summary>
    public abstract class HandwireBehaviour : MonoBehaviour
    {
        /// <summary>Seconds within which a changed setting takes effect.</summary>
        internal const double ReviewInterval = 0.25;

        [Header("Server")]
        [Delayed, Tooltip("A host, or tcp://, tls://, ws:// or wss:// with a host and a port.")]
        public string address = "127.0.0.1";

        [Delayed, Tooltip("The server's --token, if it has one.")]
        public string token = "";

        [Delayed, Tooltip("For tls and wss with a self-signed certificate: its SHA-256 fingerprint.")]
        public string certificate = "";

        [Delayed, Tooltip("A feed's name, under which other scenes can follow this hand with a Feed Source. Empty: none.")]
        public string publish = "";

        internal string PublishedFeed => string.IsNullOrWhiteSpace(publish) ? null : publish;

        [Tooltip("Follows the tracker in every frame, and takes the server's replies as corrections. " +
            "Off: the hand shows each reply when it arrives. A feed's reader always does.")]
        public bool predict = true;

        // A script reload keeps private fields that it can serialize, and resets the rest.
        [NonSerialized] string logged;

        internal HandwireBehaviour()
        {
        }

        /// <summary>Whether the server has this hand open.</summary>
        public bool IsConnected => Stream != null && Stream.IsOpen;

        internal HandSession Session { get; private set; }

        internal HandStream Stream => Session?.Stream;

        /// <summary>Replaces the hand on the server, or with null closes it.</summary>
        internal void Open(HandOptions options)
        {
            // The new session comes first, so that a shared connection stays up.
            HandSession old = Session;
            Session = options != null ? new HandSession(this, options) : null;
            old?.Dispose();
            if (Stream == null) Predictor = null;
        }

        /// <summary>Null while the hand shows the server's replies as they come.</summary>
        internal Predictor Predictor { get; private set; }

        /// <summary>
        /// Why no replies are coming, in words, or null. It says so if the hand goes on without them.
        /// </summary>
        internal string ServerProblem
        {
            get
            {
                string problem = Session?.Problem;
                bool isAlone =
                    problem != null && Predictor != null && Predictor.Tracking.IsTracked && Predictor.HasPalm;
                return isAlone ? problem + "; meanwhile the hand follows its tracker without the server" : problem;
            }
        }

        /// <summary>Sends this frame, and gives it to the predictor.</summary>
        /// <param name="skeleton">Null for a robot.</param>
        internal void Send(SourceReader reader, HandSkeleton skeleton)
        {
            reader.Send(Stream);
            Predictor = predict && reader.Feed == null ? Predictor ?? new Predictor() : null;
            Predictor?.Track(reader, Stream, skeleton, Session.Options.Smoothing);
        }

        internal void Warn(string problem) => Debug.LogWarning($"Handwire, {name}: {problem}", this);

        /// <summary>Logs a problem once for as long as it lasts. Null means that there is none.</summary>
        internal void WarnOnce(string problem)
        {
            if (problem != null && problem != logged) Warn(problem);
            logged = problem;
        }
    }
}
