using System;
using System.Collections.Generic;
using System.IO;

namespace Handwire
{
    /// <summary>
    /// One hand's side of the protocol, without I/O. It keeps what the server should know rather than a queue of
    /// messages, so the newest frame wins, memory is bounded, and a new connection is brought up to date.
    /// </summary>
    internal sealed class HandState
    {
        public const double RetryInterval = 3;

        const int MostNotices = 16;

        static readonly string[] None = new string[0];

        public readonly byte Number;
        public readonly bool IsSlowToOpen;
        public readonly HandPose Pose = new HandPose();
        public readonly RoundTrips RoundTrips = new RoundTrips();
        public readonly ErrorQueue Errors = new ErrorQueue();
        public readonly SceneState Scene;

        public bool IsOpen { get; private set; }
        public IReadOnlyList<string> Inputs { get; private set; } = None;
        public IReadOnlyList<string> Notices { get; private set; } = None;
        public RobotDescription Robot { get; private set; }
        public GloveTable GloveTable { get; private set; }
        public string Problem { get; private set; }
        public uint Seq { get; private set; }
        public double SentAt { get; private set; }
        public bool HasNewPose;

        /// <summary>Says that a connection which is still kept has gone silent, or is null.</summary>
        public string Silence;

        readonly string openJson;
        readonly List<string> noticeCodes = new List<string>();
        float[] values = new float[63];
        int valueCount;
        MessageType frameType;
        bool frameUnsent;
        double openAt;

        public HandState(byte number, string openJson, bool slowToOpen = false)
        {
            Number = number;
            this.openJson = openJson;
            IsSlowToOpen = slowToOpen;
            Scene = new SceneState(number);
        }

        /// <summary>The server answers nothing else on this connection meanwhile.</summary>
        public bool AwaitsSlowOpen => IsSlowToOpen && !IsOpen && double.IsInfinity(openAt);

        public uint SetFrame(MessageType type, float[] frame)
        {
            if (values.Length < frame.Length) values = new float[frame.Length];
            frame.CopyTo(values, 0);
            valueCount = frame.Length;
            frameType = type;
            frameUnsent = true;
            return ++Seq;
        }

        /// <summary>Writes whatever the server has not been told yet.</summary>
        public void Write(MessageWriter writer, double now)
        {
            if (now >= openAt)
            {
                writer.Text(MessageType.Open, Number, openJson);
                openAt = double.PositiveInfinity;
            }
            if (!IsOpen) return;
            Scene.WriteEdits(writer, now);
            if (frameUnsent)
            {
                Scene.WritePoses(writer, Seq);
                writer.Frame(frameType, Number, Seq, now, values, valueCount);
                frameUnsent = false;
                SentAt = now;
            }
            RoundTrips.WriteReport(writer, Number, now);
        }

        public void Read(Message message, double now)
        {
            if (message.Type == MessageType.Opened) ReadOpened(message);
            else if (message.Type == MessageType.Notice) ReadNotice(message);
            else if (!IsOpen) return;
            else if (message.Type != MessageType.Pose) Scene.Read(message, now);
            else
            {
                Pose.Read(message);
                Pose.ReadJoints(message, Robot?.JointNames.Count ?? 0);
                RoundTrips.Add(now - Pose.Time);
                HasNewPose = true;
                Problem = null;
            }
        }

        public void Read(ServerError error, double now)
        {
            if (!IsOpen) openAt = now + RetryInterval;
            if (IsOpen && !error.AnswersFrame) Errors.Add(Scene.Refused(error, now));
            else Report(error.Text);
        }

        public void Disconnected(string reason)
        {
            // A frame whose reply was lost is sent again.
            frameUnsent |= Pose.Seq != Seq;
            IsOpen = false;
            openAt = 0;
            RoundTrips.Clear();
            noticeCodes.Clear();
            Notices = None;
            Scene.Disconnected();
            if (reason != null) Report(reason);
        }

        void Report(string problem)
        {
            Problem = problem;
            Errors.Add(problem);
        }

        // Readers keep the list without the lock, so each notice makes a new one.
        void ReadNotice(Message message)
        {
            ServerError notice;
            try
            {
                notice = new ServerError(message);
            }
            catch (IOException)
            {
                return;  // advice that cannot be read is not worth the connection
            }
            var notices = new List<string>(Notices);
            int replaced = noticeCodes.IndexOf(notice.Code);
            if (replaced < 0 && notices.Count == MostNotices) replaced = 0;
            if (replaced >= 0)
            {
                noticeCodes.RemoveAt(replaced);
                notices.RemoveAt(replaced);
            }
            noticeCodes.Add(notice.Code);
            notices.Add(notice.Text);
            Notices = notices.AsReadOnly();
            Errors.Add(notice.Text);
        }

        void ReadOpened(Message message)
        {
            Dictionary<string, object> opened = JsonParser.ParseObject(message.Text);
            opened.TryGetValue("inputs", out object inputs);
            opened.TryGetValue("robot", out object robot);
            Robot = robot is Dictionary<string, object> fields ? new RobotDescription(fields) : null;
            Inputs = (inputs as List<object> ?? new List<object>()).ConvertAll(Convert.ToString).AsReadOnly();
            opened.TryGetValue("glove_table", out object table);
            GloveTable = GloveTable.Read(table, Inputs.Count);
            IsOpen = true;
            openAt = double.PositiveInfinity;
            Problem = null;
            Errors.Forget();
        }
    }
}
