using System;
using System.Collections.Generic;

namespace Handwire
{
    /// <summary>The scene that one hand should have on the server, and the server's newest word on it.</summary>
    internal sealed class SceneState
    {
        // The server queues up to 2,048 edits or 24 MiB. A few in flight keep it busy, and let later changes replace
        // unsent ones.
        const int MostEditsInFlight = 16;

        enum Phase { Unsent, Asked, Ready }

        sealed class Entry
        {
            public readonly float[] Pose = new float[7];
            public SceneShape Shape;
            public bool OnServer, ShapeUnsent, PoseUnsent;

            /// <summary>Sent since the server last had no edit to answer.</summary>
            public bool InBatch;

            /// <summary>When a shape that the server was too busy for may go again, or 0.</summary>
            public double RetryAt;

            /// <summary>The first frame that meets the pose last sent.</summary>
            public uint PoseSeq;
        }

        public readonly ContactFrame Contacts = new ContactFrame();
        public readonly SoftFrame Soft = new SoftFrame();

        readonly byte hand;
        readonly Dictionary<uint, Entry> entries = new Dictionary<uint, Entry>();
        readonly List<uint> removed = new List<uint>();
        readonly float[] palm = new float[7];
        readonly Random jitter = new Random(Guid.NewGuid().GetHashCode());
        string sceneJson;
        Phase phase;
        int editsInFlight, staleReplies;
        double askAt;
        bool endUnsent, shapesUnsent, hasPalm, isRetrying;

        public SceneState(byte hand) => this.hand = hand;

        public bool AwaitsReply => editsInFlight + staleReplies > 0;

        /// <summary>Whether the server has answered every change.</summary>
        public bool IsCurrent => phase == Phase.Ready && !shapesUnsent && removed.Count == 0 && !AwaitsReply;

        /// <summary>Starts an empty scene from a SCENE message's JSON, or with null ends it.</summary>
        public void Begin(string json)
        {
            endUnsent |= phase != Phase.Unsent;
            staleReplies += editsInFlight;
            sceneJson = json;
            hasPalm = false;
            entries.Clear();
            StartOver();
        }

        public void Put(uint id, SceneShape shape, float[] pose)
        {
            if (!entries.TryGetValue(id, out Entry entry)) entries[id] = entry = new Entry();
            entry.Shape = shape;
            entry.ShapeUnsent = shapesUnsent = true;
            pose.CopyTo(entry.Pose, 0);
        }

        /// <param name="send">False for a pose that came from this scene. It is kept for a reconnection.</param>
        public void Move(uint id, float[] pose, bool send)
        {
            if (!entries.TryGetValue(id, out Entry entry) || (entry.PoseUnsent && !send)) return;
            pose.CopyTo(entry.Pose, 0);
            entry.PoseUnsent = send;
        }

        /// <summary>Whether the server had an object's latest pose when it worked on a frame.</summary>
        public bool Knew(uint id, uint seq) =>
            entries.TryGetValue(id, out Entry entry) && !entry.PoseUnsent && (int)(seq - entry.PoseSeq) >= 0;

        public void Remove(uint id)
        {
            if (entries.TryGetValue(id, out Entry entry) && entry.OnServer) removed.Add(id);
            entries.Remove(id);
        }

        public void SetPalm(float[] pose)
        {
            pose.CopyTo(palm, 0);
            hasPalm = true;
        }

        public void WriteEdits(MessageWriter writer, double now)
        {
            if (endUnsent) writer.Begin(MessageType.SceneEnd, hand, 0);
            endUnsent = false;
            if (sceneJson != null && phase == Phase.Unsent && now >= askAt)
            {
                writer.Text(MessageType.Scene, hand, sceneJson);
                phase = Phase.Asked;
                editsInFlight++;
            }
            if (phase != Phase.Ready || editsInFlight >= (isRetrying ? 1 : MostEditsInFlight)) return;
            if (editsInFlight == 0 && (shapesUnsent || removed.Count > 0))
                foreach (Entry entry in entries.Values) entry.InBatch = false;
            if (removed.Count > 0)
            {
                writer.Begin(MessageType.Remove, hand, 4 * removed.Count);
                foreach (uint id in removed) writer.UInt32(id);
                removed.Clear();
                editsInFlight++;
            }
            // Fixed objects go first, or a cup would fall before its table is there.
            if (shapesUnsent) shapesUnsent = !(WriteShapes(writer, true, now) && WriteShapes(writer, false, now));
        }

        /// <summary>Writes the poses that the next frame is to meet.</summary>
        public void WritePoses(MessageWriter writer, uint seq)
        {
            if (phase == Phase.Unsent) return;
            if (hasPalm) writer.Floats(MessageType.Palm, hand, palm, 7);
            int moved = 0;
            foreach (Entry entry in entries.Values)
                if (entry.OnServer && entry.PoseUnsent) moved++;
            if (moved == 0) return;
            writer.Begin(MessageType.ObjectPoses, hand, 32 * moved);
            foreach (KeyValuePair<uint, Entry> pair in entries)
            {
                if (!pair.Value.OnServer || !pair.Value.PoseUnsent) continue;
                writer.UInt32(pair.Key);
                writer.Values(pair.Value.Pose, 7);
                pair.Value.PoseUnsent = false;
                pair.Value.PoseSeq = seq;
            }
        }

        public void Read(Message message, double now)
        {
            if (message.Type == MessageType.SceneReady && CountReply()) phase = Phase.Ready;
            if (phase != Phase.Ready) return;
            if (message.Type == MessageType.Contacts) Contacts.Read(message, now);
            if (message.Type == MessageType.SoftMesh) Soft.ReadMesh(message);
            if (message.Type == MessageType.SoftFrame) Soft.ReadFrame(message);
        }

        /// <summary>Takes an error as the answer to the oldest edit, and words it with the object's name.</summary>
        public string Refused(ServerError error, double now)
        {
            // Jitter keeps clients that were refused together from all asking again at once.
            double retryAt = now + HandState.RetryInterval * (0.5 + 0.5 * jitter.NextDouble());
            bool isPresent = CountReply();
            if (isPresent && phase == Phase.Asked)
            {
                phase = Phase.Unsent;
                askAt = retryAt;
            }
            else if (isPresent && error.Code == "busy") RetryBatch(retryAt);
            if (error.ObjectId == null || !entries.TryGetValue(error.ObjectId.Value, out Entry entry))
                return error.Text;
            return $"\"{entry.Shape.Name}\": {error.Text}";
        }

        public void Disconnected()
        {
            endUnsent = false;
            staleReplies = 0;
            StartOver();
        }

        /// <summary>
        /// "busy" may overtake other replies, so it could mean any shape of the batch. All go again, one at a time,
        /// after which only a shape that is refused again is repeated.
        /// </summary>
        void RetryBatch(double at)
        {
            foreach (Entry entry in entries.Values)
            {
                if (!entry.InBatch) continue;
                entry.ShapeUnsent = shapesUnsent = true;
                entry.RetryAt = at;
            }
        }

        /// <summary>True if the reply belongs to the present scene.</summary>
        bool CountReply()
        {
            bool present = staleReplies == 0 && editsInFlight > 0;
            if (present) editsInFlight--;
            else if (staleReplies > 0) staleReplies--;
            return present;
        }

        void StartOver()
        {
            phase = Phase.Unsent;
            editsInFlight = 0;
            askAt = 0;
            shapesUnsent = true;
            removed.Clear();
            foreach (Entry entry in entries.Values)
            {
                entry.OnServer = false;
                entry.ShapeUnsent = true;
                entry.RetryAt = 0;
            }
            Contacts.Clear();
            Soft.Clear();
        }

        /// <summary>False if some have to wait.</summary>
        bool WriteShapes(MessageWriter writer, bool fixedOnes, double now)
        {
            bool areAllSent = true;
            foreach (KeyValuePair<uint, Entry> pair in entries)
            {
                Entry entry = pair.Value;
                if (!entry.ShapeUnsent || (entry.Shape.Mass == 0) != fixedOnes) continue;
                bool isRetry = entry.RetryAt > 0;
                if (now < entry.RetryAt || editsInFlight >= (isRetry || isRetrying ? 1 : MostEditsInFlight))
                {
                    areAllSent = false;
                    continue;
                }
                isRetrying = isRetry;
                entry.RetryAt = 0;
                entry.Shape.Write(writer, hand, pair.Key, entry.Pose);
                entry.OnServer = entry.InBatch = true;
                entry.ShapeUnsent = entry.PoseUnsent = false;
                editsInFlight++;
            }
            return areAllSent;
        }
    }
}
