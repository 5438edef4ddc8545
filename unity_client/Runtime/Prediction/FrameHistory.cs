using System;
using System.Linq;

namespace Handwire
{
    /// <summary>The frames that a hand has sent lately. Index 0 is the newest.</summary>
    internal sealed class FrameHistory
    {
        readonly TrackedFrame[] frames =
            Enumerable.Range(0, PredictionTuning.HistoryFrames).Select(_ => new TrackedFrame()).ToArray();

        int newest;

        public int Count { get; private set; }

        public TrackedFrame this[int age] => frames[(newest + age) % frames.Length];

        public void Add(TrackedFrame frame)
        {
            newest = (newest + frames.Length - 1) % frames.Length;
            Count = Math.Min(Count + 1, frames.Length);
            frame.CopyTo(frames[newest]);
        }

        public void Clear() => Count = 0;

        /// <summary>Returns the index of the frame that was sent with this number, or -1.</summary>
        public int AgeOf(uint seq)
        {
            for (int age = 0; age < Count && (int)(this[age].Seq - seq) >= 0; age++)
                if (this[age].Seq == seq) return age;
            return -1;
        }

        /// <summary>Returns the frame that was sent with this number, or null.</summary>
        public TrackedFrame Find(uint seq)
        {
            int age = AgeOf(seq);
            return age >= 0 ? this[age] : null;
        }
    }
}
