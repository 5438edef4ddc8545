using System.Collections.Generic;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Follows a feed: a hand that a webcam, a headset, a glove or another scene publishes on the server.
    /// </summary>
    [AddComponentMenu("Handwire/Feed Source")]
    public sealed class FeedSource : MonoBehaviour, IHandSource
    {
        [Delayed, Tooltip("The feed's name, as the dashboard lists it. Empty: left or right, by the hand's side.")]
        public string feed = "";

        [Tooltip("Moves smoothly between the feed's frames, about one of them later. Turn it on for other people's hands.")]
        public bool interpolate;

        // The values stay on the server, so there is nothing to read: the hand polls for its pose.
        IReadOnlyList<string> IHandSource.GloveInputs => null;

        bool IHandSource.TryRead(HandSide side, float[] values) => false;

        internal string NameFor(HandSide side) =>
            !string.IsNullOrWhiteSpace(feed) ? feed : side == HandSide.Left ? "left" : "right";

        // Only so that the Inspector shows the box that switches the component off.
        void OnEnable()
        {
        }
    }
}
