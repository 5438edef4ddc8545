using System;
using System.Diagnostics;
using System.Reflection;
using System.Threading;
using UnityEngine;

namespace Handwire.Tests
{
    /// <summary>Frames that come out the same however slow the machine is.</summary>
    static class Frames
    {
        const int PatienceMs = 60000;

        public static readonly Action<double> Update = (Action<double>)OfPlayer("Update", typeof(Action<double>));
        public static readonly Action LateUpdate = (Action)OfPlayer("LateUpdate", typeof(Action));
        static readonly FieldInfo StateField =
            typeof(HandStream).GetField("state", BindingFlags.NonPublic | BindingFlags.Instance);

        static readonly Stopwatch Watch = new Stopwatch();
        static readonly HandStream[] WithScene = new HandStream[16];
        static readonly uint[] SeqBefore = new uint[WithScene.Length];
        static double lastReading;

        /// <summary>
        /// The package's time passes with the player's frames: in its own intervals and in what it tells the server.
        /// Each reading is a microsecond after the last, so that a wait within a frame ends.
        /// </summary>
        static void DriveClock() => Clock.Source = () =>
        {
            lock (WithScene) return lastReading = Math.Max(lastReading + 1e-6, Time.timeAsDouble);
        };

        /// <summary>One frame, in which these hands' poses and contacts arrive before LateUpdate.</summary>
        static void Step(double seconds, HandwireHand[] hands)
        {
            for (int i = 0; i < hands.Length; i++)
            {
                HandStream stream = WithScene[i] = hands[i].Stream;
                if (stream == null) continue;
                lock (stream.Gate)
                {
                    SeqBefore[i] = StateOf(stream).Seq;
                    if (!stream.Scene.IsCurrent) WithScene[i] = null;
                }
            }
            Update(seconds);
            Watch.Restart();
            for (int i = 0; i < hands.Length; i++)
                while (!IsAnswered(hands[i].Stream, WithScene[i], SeqBefore[i]))
                {
                    if (Watch.ElapsedMilliseconds > PatienceMs) throw new TimeoutException(hands[i].Problem);
                    Thread.Sleep(Watch.ElapsedMilliseconds < 1 ? 0 : 1);
                }
            LateUpdate();
        }

        /// <summary>Bytes that the main thread allocates over 0.6 s of frames, after as many to warm up.</summary>
        static long Allocations(HandwireHand[] hands)
        {
            const int Count = 60;
            long before = 0;
            for (int i = -Count; i < Count; i++)
            {
                if (i == 0) before = GC.GetAllocatedBytesForCurrentThread();
                Step(0.01, hands);
            }
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        static bool IsAnswered(HandStream stream, HandStream withScene, uint seqBefore)
        {
            lock (stream.Gate)
            {
                HandState state = StateOf(stream);
                bool getsContacts =
                    stream == withScene && state.Seq != seqBefore && state.Pose.Status != PoseStatus.Held;
                return state.Pose.Seq == state.Seq && (!getsContacts || state.Scene.Contacts.Seq == state.Seq);
            }
        }

        static HandState StateOf(HandStream stream) => (HandState)StateField.GetValue(stream);

        static Delegate OfPlayer(string name, Type type) => typeof(Transform).Assembly.GetType("UnityEngine.Player")
            .GetMethod(name, BindingFlags.NonPublic | BindingFlags.Static).CreateDelegate(type);
    }
}
