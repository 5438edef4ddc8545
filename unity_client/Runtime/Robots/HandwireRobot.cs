using System;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Drives the robot hand at or below this object, as URDF-Importer made it. It sends its source's values in
    /// Update, and sets the drives' targets in LateUpdate. It is no safety system.
    /// </summary>
    [AddComponentMenu("Handwire/Handwire Robot")]
    [DefaultExecutionOrder(100)]
    [DisallowMultipleComponent]
    public sealed class HandwireRobot : HandwireBehaviour
    {
        [Header("Robot")]
        [Tooltip("A copy of the URDF whose name ends in .xml. Empty: the one that the server has as --rig.")]
        public TextAsset urdf;

        [Tooltip("The URDF's .handwire.json, if it needs one.")]
        public TextAsset overrides;

        [Tooltip("Empty: a source on this object, else WEART thimbles, else XR Hands, else sliders.")]
        public MonoBehaviour source;

        [Tooltip("Moves the whole robot, so that its palm is where the tracked one is.")]
        public bool placePalm;

        [Tooltip("Of every joint's drive. With 0, the drives keep their own stiffness and damping.")]
        public float stiffness = 1000;

        public float damping = 20;

        [Header("Solving")]
        [Delayed, Tooltip("A model that the server has loaded. Empty: its default.")]
        public string model = "";

        [Range(0, 1)]
        public float smoothing;

        [Tooltip("Keeps each joint within the velocity that the URDF gives it.")]
        public bool velocityLimits;

        readonly HandPose incoming = new HandPose(), shown = new HandPose();
        readonly SourceReader reader = new SourceReader();
        RobotJoints joints;
        RigidPose palm = RigidPose.Identity;
        TextAsset openedUrdf, openedOverrides;
        double nextReview;

        // A script reload keeps private fields that it can serialize, and resets the rest.
        [NonSerialized] bool hasPose;

        /// <summary>Why the robot does not move, in words, or null.</summary>
        public string Problem => OwnProblem ?? ServerProblem;

        string OwnProblem => Session?.AddressProblem ?? joints?.Problem ?? reader.Problem ??
            (IsConnected && Stream.Robot == null ? "the server's rig is no robot; assign Urdf, or use --rig" : null);

        HandSide Side => joints.Robot.IsLeft ? HandSide.Left : HandSide.Right;

        void OnDisable()
        {
            Open(null);
            joints = null;
            nextReview = 0;
        }

        void Update()
        {
            if (Clock.Now >= nextReview) Review();
            RobotDescription robot = Stream?.Robot;
            if (robot != null && robot != joints?.Robot)
            {
                joints = new RobotJoints(transform, robot);
                hasPose = false;
                Review();  // the source depends on the side, and a feed's name on the source
            }
            if (joints == null) return;
            reader.Read(Stream, Side);
            Send(reader, null);
        }

        void LateUpdate()
        {
            if (Stream == null) return;
            while (Stream.TryGetError(out string error)) Warn(error);
            if (joints == null || joints.Problem != null) return;
            // A held pose is left out: on a new connection it is the rest pose.
            bool hasReply = Stream.TryGetPose(incoming) && Stream.Robot == joints.Robot;
            if (hasReply && incoming.Status != PoseStatus.Held)
            {
                incoming.CopyTo(shown);
                hasPose = true;
            }
            Predictor?.Update(hasReply ? incoming : null, null, IsConnected);
            if (!hasPose) return;
            joints.Drive(shown.Joints, stiffness, damping, Time.deltaTime);
            // Only the palm is predicted. The joints' limits and couplings are known to the server alone.
            if (Predictor == null || Predictor.ShowsReply) palm = RigidPose.Of(shown.Palm);
            else if (Predictor.HasPalm) palm = Predictor.Palm;
            if (placePalm && shown.HasPalm) joints.PlacePalm(palm.Position, palm.Rotation);
        }

        void Review()
        {
            if (joints != null) reader.Choose(gameObject, source, Side);
            nextReview = Clock.Now + ReviewInterval;
            bool isCurrent = Session != null && Session.Matches(this, model, reader, smoothing) &&
                urdf == openedUrdf && overrides == openedOverrides && velocityLimits == Session.Options.VelocityLimits;
            if (!isCurrent)
            {
                Open(Options());
                joints = null;
                openedUrdf = urdf;
                openedOverrides = overrides;
            }
            WarnOnce(OwnProblem);
        }

        HandOptions Options() => new HandOptions
        {
            Rig = urdf != null ? RobotDescription.ToRig(urdf.text, overrides != null ? overrides.text : null) : null,
            Model = model,
            Feed = reader.Feed,
            Interpolate = reader.Interpolates,
            Publish = PublishedFeed,
            Solver = "auto",
            Smoothing = smoothing,
            VelocityLimits = velocityLimits,
            Label = name,
            Notices = true,
        };
    }
}
