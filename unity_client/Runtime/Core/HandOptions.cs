using System.Collections.Generic;
using System.IO;

namespace Handwire
{
    /// <summary>What to ask of the server for one hand. Null or empty means the server's default.</summary>
    public sealed class HandOptions
    {
        /// <summary>The name of a rig that the server has, a rig's JSON, or <see cref="RobotDescription.ToRig"/>.</summary>
        public string Rig { get; set; }

        public string Model { get; set; }

        /// <summary>auto, neural, optimizer or naive.</summary>
        public string Solver { get; set; }

        /// <summary>0 (off) to 1.</summary>
        public float Smoothing { get; set; }

        /// <summary>The hand's name on the dashboard. It is cut to 64 characters.</summary>
        public string Label { get; set; }

        /// <summary>Asks for <see cref="HandStream.Notices"/>.</summary>
        public bool Notices { get; set; }

        /// <summary>The name of a feed to read. The hand then takes <see cref="HandStream.Poll"/> and no Send.</summary>
        public string Feed { get; set; }

        /// <summary>Plays <see cref="Feed"/> slightly late, in poses between its publisher's frames.</summary>
        public bool Interpolate { get; set; }

        /// <summary>The name of a feed to publish. Other hands can then follow this one's glove values or landmarks.</summary>
        public string Publish { get; set; }

        /// <summary>Keeps a robot's joints within the velocities of its URDF.</summary>
        public bool VelocityLimits { get; set; }

        /// <summary>Asks for <see cref="HandStream.GloveTable"/>.</summary>
        internal bool WantsGloveTable { get; set; }

        bool HasOwnRig => Rig != null && Rig.TrimStart().StartsWith("{", System.StringComparison.Ordinal);

        /// <summary>Whether the rig is a robot's or has four fingers. A server compiles a solver for the first such.</summary>
        internal bool IsSlowToOpen()
        {
            if (!HasOwnRig) return false;
            try
            {
                Dictionary<string, object> rig = JsonParser.ParseObject(Rig);
                rig.TryGetValue("tips", out object tips);
                return rig.ContainsKey("urdf") || (tips as List<object>)?.Count == 4;
            }
            catch (IOException)
            {
                return false; // the server refuses it at once, and says why
            }
        }

        internal string ToOpenJson(string token)
        {
            string label = Label != null && Label.Length > 64 ? Label.Substring(0, 64) : Label;
            return "{\"protocol\": 1" + (HasOwnRig ? ", \"rig\": " + Rig : Member("rig", Rig)) + Member("model", Model) +
                Member("solver", Solver) + Member("label", label) + Member("feed", Feed) + Member("token", token) +
                Member("publish", Publish) + (Interpolate ? ", \"interpolate\": true" : "") +
                (VelocityLimits ? ", \"velocity_limits\": true" : "") +
                (WantsGloveTable ? ", \"glove_table\": true" : "") +
                (Notices ? ", \"notices\": true" : "") + ", \"smoothing\": " + Json.Number(Smoothing) + "}";
        }

        static string Member(string key, string value) =>
            string.IsNullOrEmpty(value) ? "" : $", \"{key}\": {Json.Quote(value)}";
    }
}
