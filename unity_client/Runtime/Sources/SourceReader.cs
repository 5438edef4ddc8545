using System;
using System.Collections.Generic;
using System.Linq;
using UnityEngine;

namespace Handwire
{
    /// <summary>Picks a hand's source, and sends its values in the order that the model takes them.</summary>
    internal sealed class SourceReader
    {
        /// <summary>
        /// Each adds its source to a hand if its hardware is there. The WEART and XR Hands assemblies set them, as
        /// this one cannot refer to either. A glove comes first: a hand that has thimbles was built for them.
        /// </summary>
        public static Func<GameObject, HandSide, MonoBehaviour> DetectGlove, DetectTracker;

        readonly List<MonoBehaviour> neighbours = new List<MonoBehaviour>();
        readonly float[] landmarks = new float[3 * Landmarks.Count];
        MonoBehaviour chosen;
        PoseQueue replies;
        HandStream queuedStream;
        IReadOnlyList<string> given, wanted;
        float[] read, ordered;
        int[] order;
        string choiceProblem, orderProblem;
        bool hasFrame;

        public IHandSource Source => chosen != null && chosen.isActiveAndEnabled ? chosen as IHandSource : null;

        /// <summary>The glove that the sliders stand in for, or null.</summary>
        public IAwaitedSource Awaited { get; private set; }

        /// <summary>The name of the feed that the hand reads, or null.</summary>
        public string Feed { get; private set; }

        public bool Interpolates => chosen is FeedSource feed && feed.interpolate;

        /// <summary>The landmarks that were just read, or null.</summary>
        public float[] Tracked => hasFrame && given == null ? landmarks : null;

        /// <summary>The glove values that were just read, in the order of <see cref="GloveInputs"/>, or null.</summary>
        public float[] Glove => hasFrame && given != null ? ordered : null;

        /// <summary>The model's inputs, or the source's own until a server has named those.</summary>
        public IReadOnlyList<string> GloveInputs => wanted;

        /// <summary>The number of the frame that was just sent, or null.</summary>
        public uint? SentSeq { get; private set; }

        public string Problem =>
            choiceProblem ?? Awaited?.Problem ?? (Source as IExplainedSource)?.Problem ?? orderProblem;

        /// <summary>Dragging an object onto a field gives its first script, which need not be its source.</summary>
        public static MonoBehaviour SourceAt(MonoBehaviour script) =>
            script == null || script is IHandSource ? script : script.GetComponent<IHandSource>() as MonoBehaviour;

        public void Choose(GameObject hand, MonoBehaviour source, HandSide side)
        {
            Awaited = null;
            chosen = source != null ? SourceAt(source) : Find(hand, side);
            // An assigned glove gets no stand-in, but finds its hardware here too.
            (chosen as IAwaitedSource)?.IsAwaited(side);
            Feed = (chosen as FeedSource)?.NameFor(side);
            // Contacts and carried objects are of the newest reply, so a hand that touches must show that one.
            bool touches = hand.TryGetComponent(out HandwireTouch touch) && touch.enabled;
            replies = Interpolates && !touches ? replies ?? new PoseQueue() : null;
            choiceProblem = chosen == null ? "the object in Source has no hand source on it" : null;
        }

        /// <summary>Takes this frame's values from the source.</summary>
        public void Read(HandStream stream, HandSide side)
        {
            hasFrame = false;
            IHandSource source = Source;
            if (source == null) return;
            IReadOnlyList<string> names = source.GloveInputs;
            // While a hand is opened again, the last model's inputs still serve.
            IReadOnlyList<string> inputs = stream.Inputs;
            if (inputs.Count == 0) inputs = names == given ? wanted : names;
            if (names != given || (names != null && inputs != wanted)) Match(names, inputs);
            hasFrame = orderProblem == null && source.TryRead(side, names == null ? landmarks : read);
            for (int i = 0; Glove != null && i < order.Length; i++) ordered[i] = read[order[i]];
        }

        public void Send(HandStream stream)
        {
            SentSeq = null;
            if (Source is FeedSource) stream.Poll();
            if (Tracked != null) SentSeq = stream.SendLandmarks(landmarks);
            // The order of a glove's values is known only once the hand is open.
            if (Glove != null && stream.IsOpen && stream.Inputs == wanted) SentSeq = stream.SendGlove(ordered);
        }

        /// <summary>
        /// Takes the pose to show: the newest, or for a feed that interpolates, one between the replies.
        /// </summary>
        public bool TryGetPose(HandStream stream, HandPose pose)
        {
            bool hasReply = stream.TryGetPose(pose);
            if (replies == null) return hasReply;
            if (stream != queuedStream) replies.Clear();
            queuedStream = stream;
            if (hasReply) replies.Add(pose);
            return replies.TryPlay(Clock.Now, pose);
        }

        MonoBehaviour Find(GameObject hand, HandSide side)
        {
            MonoBehaviour standIn = null, disabled = null;
            MonoBehaviour reserved =
                hand.TryGetComponent(out HandwireRecorder recorder) ? SourceAt(recorder.poseSource) : null;
            hand.GetComponents(neighbours);
            foreach (MonoBehaviour neighbour in neighbours)
            {
                if (!(neighbour is IHandSource) || neighbour == reserved) continue;
                if (neighbour is SliderSource sliders && sliders.IsStandIn) standIn = neighbour;
                else if (!neighbour.enabled) disabled = neighbour;
                else if (!Awaits(neighbour, side))
                {
                    Awaited = null;
                    return neighbour;
                }
            }
            if (Awaited == null)
            {
                if (disabled != null) return disabled;
                MonoBehaviour detected = DetectGlove?.Invoke(hand, side) ??
                    (reserved == null ? DetectTracker?.Invoke(hand, side) : null);
                if (detected != null && !Awaits(detected, side)) return detected;
            }
            if (standIn != null) return standIn;
            SliderSource added = hand.AddComponent<SliderSource>();
            added.IsStandIn = true;
            return added;
        }

        bool Awaits(MonoBehaviour source, HandSide side)
        {
            if (!(source is IAwaitedSource glove) || !glove.IsAwaited(side)) return false;
            Awaited = glove;
            return true;
        }

        // WEART calls the ring finger annular, and OpenXR the pinky little.
        public static string Key(string input) =>
            ColumnName.Key(input).Replace("annular", "ring").Replace("little", "pinky");

        void Match(IReadOnlyList<string> names, IReadOnlyList<string> inputs)
        {
            given = names;
            wanted = inputs;
            orderProblem = null;
            if (names == null) return;
            List<string> keys = names.Select(Key).ToList();
            order = inputs.Select(input => keys.IndexOf(Key(input))).ToArray();
            read = new float[names.Count];
            ordered = new float[order.Length];
            if (order.Contains(-1))
                orderProblem = $"the model needs {string.Join(", ", inputs.Where((input, i) => order[i] < 0))}, " +
                    $"but the source gives {(names.Count == 0 ? "nothing" : string.Join(", ", names))}";
        }
    }
}
