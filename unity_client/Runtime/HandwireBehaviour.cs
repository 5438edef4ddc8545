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
