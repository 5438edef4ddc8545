using System;
using System.Text;

namespace Handwire
{
    /// <summary>
    /// Asks over a connection of its own whether a server is there. A server that compiles for a scene or a robot
    /// answers nothing on the connection that asked for it, and would otherwise look like a dead link.
    /// </summary>
    internal sealed class Probe : IDisposable
    {
        readonly ServerAddress address;
        readonly Func<ITransport> newTransport;
        readonly MessageWriter writer = new MessageWriter();
        readonly byte[] reply = new byte[64];
        ITransport transport;
        double nextAttempt;

        public Probe(ServerAddress address, Func<ITransport> newTransport)
        {
            this.address = address;
            this.newTransport = newTransport;
        }

        /// <summary>
        /// Returns true once the server has answered. An attempt is repeated after <paramref name="patience"/>.
        /// </summary>
        public bool Step(double now, double patience)
        {
            try
            {
                if (now >= nextAttempt) Begin(now + patience);
                if (transport == null || !transport.Connect() || !writer.Queue.Drain(transport)) return false;
                if (transport.Receive(reply, 0, reply.Length) == 0) return false;
                Dispose();
                return true;
            }
            catch (Exception)
            {
                Close();  // a failure says no more than silence does
                return false;
            }
        }

        /// <summary>Ends the attempt. The next step begins another.</summary>
        public void Dispose()
        {
            Close();
            nextAttempt = double.NegativeInfinity;
        }

        void Begin(double deadline)
        {
            Close();
            nextAttempt = deadline;
            writer.Queue.Remove(writer.Queue.Count);
            if (!address.IsWebSocket) writer.Bytes(Encoding.ASCII.GetBytes("HWIR"));
            writer.Begin(MessageType.Ping, 0, 0);
            transport = newTransport();
        }

        void Close()
        {
            transport?.Dispose();
            transport = null;
        }
    }
}
