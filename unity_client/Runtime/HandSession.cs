using System;

namespace Handwire
{
    /// <summary>A component's hand on the server, with the settings that it was opened with.</summary>
    internal sealed class HandSession : IDisposable
    {
        /// <summary>Null if the address cannot be read.</summary>
        public readonly HandStream Stream;

        public readonly HandOptions Options;

        /// <summary>Why the address cannot be read, or null.</summary>
        public readonly string AddressProblem;

        readonly HandwireClient client;
        readonly string address, token, certificate;

        public HandSession(HandwireBehaviour component, HandOptions options)
        {
            Options = options;
            address = component.address;
            token = component.token;
            certificate = component.certificate;
            try
            {
                client = SharedClients.Acquire(address, token, certificate);
            }
            catch (ArgumentException error)
            {
                AddressProblem = error.Message;
                return;
            }
            Stream = client.OpenHand(options);
        }

        public string Problem => AddressProblem ?? Stream.Problem;

        public bool Matches(HandwireBehaviour component, string model, SourceReader reader, float smoothing) =>
            component.address == address && component.token == token && component.certificate == certificate &&
            component.PublishedFeed == Options.Publish && reader.Feed == Options.Feed &&
            reader.Interpolates == Options.Interpolate && model == Options.Model && smoothing == Options.Smoothing;

        public void Dispose()
        {
            if (client == null) return;
            Stream.Dispose();
            SharedClients.Release(client);
        }
    }
}
