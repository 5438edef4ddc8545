using System;
using System.Collections.Generic;
using System.IO;
using System.Net.Sockets;
using System.Text;

namespace Handwire
{
    /// <summary>
    /// Keeps hands connected: connects, backs off, pings, and moves messages. It never blocks and is not
    /// thread-safe; <see cref="HandwireClient"/> supplies the thread and the lock.
    /// </summary>
    internal sealed class Connection
    {
        const double FirstBackOff = 0.05, LongestBackOff = 1, RefusedBackOff = 5;
        const double ConnectTimeout = 5;

        // Together these notice a dead link within 2 s, and outlast a stall of Wi-Fi several times over.
        const double PingInterval = 0.4, SilenceTimeout = 1.4;

        // A server with a cold kernel cache compiles for a minute or more before it answers the first scene or robot.
        const double SceneTimeout = 180;
        const int MostReadsPerStep = 64;

        readonly ServerAddress address;
        readonly Func<ITransport> newTransport;
        readonly List<HandState> hands = new List<HandState>();
        readonly List<byte> closing = new List<byte>();
        readonly MessageReader reader = new MessageReader();
        readonly MessageWriter writer = new MessageWriter();
        readonly Random jitter = new Random(Guid.NewGuid().GetHashCode());
        readonly Probe probe;
        ServerError lastWords;
        Exception sendFailure;
        byte nextNumber;
        bool connected, pingUnsent, isSilent;

        // After reading a large robot, a server makes the connection wait ten times as long as that took.
        bool mayBeThrottled;
        double backOff = FirstBackOff, connectAt, heardAt, pingedAt = double.PositiveInfinity, probeAt;

        public Connection(ServerAddress address, Func<ITransport> newTransport)
        {
            this.address = address;
            this.newTransport = newTransport;
            probe = new Probe(address, newTransport);
        }

        /// <summary>Null while backing off. Only <see cref="Step"/> and <see cref="Drop"/> change it.</summary>
        public ITransport Transport { get; private set; }

        /// <summary>Whether the next step has work that no arriving byte will announce.</summary>
        public bool IsBusy => Transport != null && (!connected || writer.Queue.Count > 0);

        public HandState Add(string openJson, bool slowToOpen)
        {
            if (hands.Count == 256) throw new InvalidOperationException("a connection carries at most 256 hands");
            // Numbers go round, so a late reply to a closed hand does not reach the next one.
            while (Find(nextNumber) != null) nextNumber++;
            var hand = new HandState(nextNumber++, openJson, slowToOpen);
            hands.Add(hand);
            return hand;
        }

        public void Remove(HandState hand)
        {
            if (!hands.Remove(hand)) return;
            if (connected && !closing.Contains(hand.Number)) closing.Add(hand.Number);
            hand.Disconnected(null);
        }

        public void Step(double now)
        {
            try
            {
                if (hands.Count == 0) Drop(null);
                else if (connected || Connect(now)) Exchange(now);
            }
            catch (Exception error)
            {
                Fail(error, now);
            }
        }

        /// <summary>Sends what the transport takes now. A failure is left for the next step.</summary>
        public void Flush(double now)
        {
            if (!connected || sendFailure != null) return;
            try
            {
                if (!writer.Queue.Drain(Transport)) return;
                foreach (byte number in closing) writer.Begin(MessageType.Close, number, 0);
                closing.Clear();
                foreach (HandState hand in hands) hand.Write(writer, now);
                if (pingUnsent) writer.Begin(MessageType.Ping, 0, 0);
                pingUnsent = false;
                writer.Queue.Drain(Transport);
            }
            catch (Exception error)
            {
                sendFailure = error;
            }
        }

        public void Fail(Exception error, double now)
        {
            string cause = Describe(error);
            if (lastWords != null) Drop($"{address}: {lastWords.Text}");
            else if (connected) Drop($"lost {address}: {cause}");
            else Drop($"cannot connect to {address}: {cause}");
            // Jitter keeps the clients of a restarted server from all arriving at once.
            bool refused = lastWords != null && lastWords.Persists;
            connectAt = now + (refused ? RefusedBackOff : backOff * (0.5 + 0.5 * jitter.NextDouble()));
            backOff = Math.Min(2 * backOff, LongestBackOff);
            lastWords = null;
        }

        public void Drop(string reason)
        {
            Transport?.Dispose();
            Transport = null;
            sendFailure = null;
            connected = pingUnsent = mayBeThrottled = false;
            EndSilence();
            closing.Clear();
            reader.Queue.Remove(reader.Queue.Count);
            writer.Queue.Remove(writer.Queue.Count);
            foreach (HandState hand in hands) hand.Disconnected(reason);
        }

        static string Describe(Exception error)
        {
            if (error is EndOfStreamException) return "the server closed the connection";
            if ((error as SocketException)?.SocketErrorCode == SocketError.ConnectionRefused)
                return "nothing listens there; start `handwire serve`, with --host 0.0.0.0 if it is on another machine";
            // Mono on Windows ends the system's messages with a line break and padding.
            return error.Message.Trim(' ', '.', '\r', '\n', '\0');
        }

        bool Connect(double now)
        {
            if (Transport == null)
            {
                if (now < connectAt) return false;
                connectAt = now;
                Transport = newTransport();
            }
            connected = Transport.Connect();
            if (!connected && now > connectAt + ConnectTimeout)
                throw new IOException($"no answer in {ConnectTimeout} s; check the address, the firewall and --host");
            if (connected && !address.IsWebSocket) writer.Bytes(Encoding.ASCII.GetBytes("HWIR"));
            Heard(now);
            return connected;
        }

        void Exchange(double now)
        {
            for (int reads = 0; reads < MostReadsPerStep && reader.Queue.Fill(Transport); reads++)
            {
                Heard(now);
                while (reader.TryRead(out Message message)) Dispatch(message, Clock.Now);
            }
            if (sendFailure != null) throw sendFailure;
            KeepAlive(now);
            Flush(now);
        }

        void Heard(double now)
        {
            heardAt = now;
            pingedAt = double.PositiveInfinity;
            EndSilence();
        }

        void EndSilence()
        {
            probe.Dispose();
            isSilent = false;
            foreach (HandState hand in hands) hand.Silence = null;
        }

        // Silence counts from the ping, not from the last reply, so a player that was suspended keeps its connection.
        void KeepAlive(double now)
        {
            if (now > heardAt + PingInterval && double.IsInfinity(pingedAt))
            {
                pingUnsent = true;
                pingedAt = probeAt = now;
            }
            double timeout = mayBeThrottled ? SceneTimeout : SilenceTimeout;
            foreach (HandState hand in hands)
                if (hand.Scene.AwaitsReply || hand.AwaitsSlowOpen) timeout = SceneTimeout;
            if (now > pingedAt + timeout)
                throw new IOException(FormattableString.Invariant($"no answer to a ping in {timeout} s"));
            if (timeout == SceneTimeout && !double.IsInfinity(pingedAt) && now >= probeAt) WatchBusyServer(now);
        }

        // A server that does not even answer the probe may only be overloaded by its work, which a new connection would
        // start again. So the hands are told, and the connection is kept.
        void WatchBusyServer(double now)
        {
            if (probe.Step(now, SilenceTimeout))
            {
                if (isSilent) throw new IOException("the link was down while the server was building");
                probeAt = now + PingInterval;
            }
            else if (!isSilent && now > probeAt + SilenceTimeout)
            {
                isSilent = true;
                foreach (HandState hand in hands)
                    hand.Silence = $"{address} does not answer; the link seems to be down";
            }
        }

        void Dispatch(Message message, double now)
        {
            HandState hand = Find(message.Hand);
            if (message.Type == MessageType.Opened) backOff = FirstBackOff;
            if (message.Type == MessageType.Opened) mayBeThrottled |= hand != null && hand.IsSlowToOpen;
            if (message.Type == MessageType.Pose || message.Type == MessageType.Pong) mayBeThrottled = false;
            if (message.Type != MessageType.Error)
            {
                hand?.Read(message, now);
                return;
            }
            var error = new ServerError(message);
            if (error.ClosesConnection)
            {
                lastWords = error;
                throw new EndOfStreamException();
            }
            hand?.Read(error, now);
        }

        HandState Find(byte number)
        {
            foreach (HandState hand in hands)
                if (hand.Number == number) return hand;
            return null;
        }
    }
}
