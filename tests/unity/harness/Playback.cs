using System;
using System.Collections.Generic;
using System.Linq;
using System.Reflection;
using UnityEngine;

namespace Handwire.Tests
{
    /// <summary>
    /// A source that plays a motion, one row in each frame, and records what the hand shows. A row is the player's
    /// world pose, whether the hand is tracked, a glove's palm in the player's space, and the source's values.
    /// </summary>
    sealed class Playback : MonoBehaviour, IHandSource
    {
        const int TrackedAt = 7, PalmAt = 8, ValuesAt = 15;

        public HandwireHand Hand = null;
        public Transform Player = null, Glove = null;
        public Transform[] Bones = null;
        public HandwireObject[] Items = new HandwireObject[0];
        public string[] Inputs = null;

        readonly List<float> record = new List<float>();
        readonly float[] angles = new float[45];
        float[] row = new float[ValuesAt];
        bool isUnderWay;
        long allocated;

        public IReadOnlyList<string> GloveInputs => Inputs;

        public bool TryRead(HandSide side, float[] values)
        {
            if (row[TrackedAt] == 0) return false;
            Array.Copy(row, ValuesAt, values, 0, values.Length);
            for (int k = 0; Inputs == null && k < Landmarks.Count; k++)
                Landmarks.Write(values, k, Player.TransformPoint(Landmarks.Read(values, k)));
            return true;
        }

        /// <summary>
        /// Ends the frame that is under way, and runs the next up to its LateUpdate. Returns its time.
        /// </summary>
        double Next(byte[] next, double seconds)
        {
            End();
            row = new float[next.Length / 4];
            Buffer.BlockCopy(next, 0, row, 0, next.Length);
            Place(Player, 0);
            if (Glove != null) Place(Glove, PalmAt);
            allocated = -GC.GetAllocatedBytesForCurrentThread();
            Frames.Update(seconds);
            allocated += GC.GetAllocatedBytesForCurrentThread();
            StepConnection();
            isUnderWay = true;
            return Time.timeAsDouble;
        }

        /// <summary>Ends the frame that is under way, and returns the records since the last call.</summary>
        string Take()
        {
            End();
            var bytes = new byte[4 * record.Count];
            Buffer.BlockCopy(record.ToArray(), 0, bytes, 0, bytes.Length);
            record.Clear();
            return Convert.ToBase64String(bytes);
        }

        void End()
        {
            if (!isUnderWay) return;
            isUnderWay = false;
            StepConnection();
            allocated -= GC.GetAllocatedBytesForCurrentThread();
            Frames.LateUpdate();
            allocated += GC.GetAllocatedBytesForCurrentThread();
            foreach (Transform bone in Bones) Add(bone.position);
            for (int i = 0; i < 4; i++) record.Add(Bones[0].rotation[i]);
            Hand.Skeleton?.ReadAngles(angles);
            record.AddRange(angles);
            record.Add(Hand.Problem != null ? 1 : 0);
            record.Add(allocated);
            Add(SkinCentre());
            foreach (HandwireObject item in Items)
            {
                Add(item.transform.position);
                Add(item.TryGetComponent(out Rigidbody body) ? (Vector3)Member(body, "Speed") : Vector3.zero);
                record.Add(item.IsHeld ? 1 : 0);
            }
        }

        Vector3 SkinCentre()
        {
            if (!Hand.TryGetComponent(out HandwireSoftHand soft) || !soft.IsShown) return Vector3.zero;
            var vertices = (Vector3[])Member(soft, "vertices");
            Vector3 ways = vertices.Aggregate(Vector3.zero, (sum, next) => sum + (next - vertices[0]));
            return vertices[0] + ways / vertices.Length;
        }

        /// <summary>Does what the client's thread is about to, so that its timing decides nothing.</summary>
        void StepConnection()
        {
            if (Hand.Stream == null) return;
            lock (Hand.Stream.Gate) ((HandwireClient)Member(Hand.Stream, "client")).Connection.Step(Clock.Now);
        }

        void Place(Transform node, int at)
        {
            node.localPosition = new Vector3(row[at], row[at + 1], row[at + 2]);
            node.localRotation = new Quaternion(row[at + 3], row[at + 4], row[at + 5], row[at + 6]);
        }

        void Add(Vector3 point)
        {
            for (int i = 0; i < 3; i++) record.Add(point[i]);
        }

        static object Member(object owner, string name) =>
            owner.GetType().GetField(name, BindingFlags.NonPublic | BindingFlags.Instance).GetValue(owner);
    }
}
