using System.Collections.Generic;
using UnityEngine;
using UnityEngine.Events;

namespace Handwire
{
    /// <summary>Lets every hand with <see cref="HandwireTouch"/> touch and grip the collider on this object.</summary>
    [AddComponentMenu("Handwire/Handwire Object")]
    [DisallowMultipleComponent]
    public sealed class HandwireObject : MonoBehaviour
    {
        const double ShapeInterval = 0.25;

        // Another soft hand takes an object over only when it is this much nearer.
        const float NearerBy = 0.8f;

        internal static readonly Dictionary<uint, HandwireObject> Active = new Dictionary<uint, HandwireObject>();
        static uint lastId;

        [Tooltip("Kilograms. 0: that of a Rigidbody that is not kinematic; without one the object is fixed.")]
        public float mass;

        [Range(0, 2)]
        public float friction = 0.8f;

        public UnityEvent<HandwireTouch> onGrab = new UnityEvent<HandwireTouch>();
        public UnityEvent<HandwireTouch> onRelease = new UnityEvent<HandwireTouch>();

        /// <summary>The hands that grip it, the earliest first.</summary>
        internal readonly List<HandwireTouch> Holders = new List<HandwireTouch>();

        /// <summary>The shape's world pose, as last seen.</summary>
        internal readonly float[] Pose = new float[7];

        readonly float[] seen = new float[7];
        readonly BorrowedBody body = new BorrowedBody();
        readonly PoseHistory history = new PoseHistory();
        Collider shapeCollider;
        ColliderShape geometry;
        HandwireTouch owner;
        double nextShapeCheck;

        public bool IsHeld => Holders.Count > 0;

        internal uint Id { get; private set; }

        /// <summary>Null while the server cannot have it.</summary>
        internal SceneShape Shape { get; private set; }

        /// <summary>Its Rigidbody while Unity's physics moves that, or else null.</summary>
        internal Rigidbody LooseBody
        {
            get
            {
                Rigidbody attached = shapeCollider != null ? shapeCollider.attachedRigidbody : null;
                return attached != null && !attached.isKinematic ? attached : null;
            }
        }

        /// <summary>Passes changes of shape and pose on to every hand.</summary>
        internal void Synchronise()
        {
            if (Clock.Now >= nextShapeCheck) CheckShape();
            if (Shape != null && ReadPose()) Publish(null);
            if (Shape != null) history.Add(Time.frameCount, RigidPose.Of(Pose));
            ChooseOwner();
        }

        /// <summary>Returns the shape's world pose as the hands were told it in one of Unity's frames.</summary>
        internal RigidPose PoseIn(int frame) => history.In(frame);

        /// <summary>Returns whether a point in the shape's frame is near its bounding box.</summary>
        internal bool Covers(Vector3 point, float margin) => Shape != null && geometry.Covers(point, margin);

        /// <summary>Moves the object to where a hand's scene has it, if that hand has the say.</summary>
        /// <param name="pose">The shape's world pose.</param>
        internal void Follow(HandwireTouch hand, RigidPose pose)
        {
            if (hand != owner || Shape == null) return;
            if (!IsHeld && ReadPose())
            {
                // A script has moved it since this frame was sent. That wins.
                Publish(null);
                return;
            }
            Rigidbody attached = shapeCollider != null ? shapeCollider.attachedRigidbody : null;
            Quaternion rotation = pose.Rotation * Quaternion.Inverse(geometry.Axes);
            Vector3 centre = pose.Position;
            Vector3 offset = Quaternion.Inverse(transform.rotation) * transform.TransformVector(geometry.Centre);
            Hierarchy.Place(
                attached != null ? attached.transform : transform, transform, centre - rotation * offset, rotation);
            body.Moved(centre, IsHeld ? hand.PalmPose : null);
            ReadPose();
            Publish(hand);
        }

        /// <summary>
        /// Lets the object fly from where it is, as of some seconds ago, if this hand alone has the say.
        /// </summary>
        internal void Throw(HandwireTouch hand, Vector3 velocity, float secondsAgo)
        {
            if (hand != owner || Holders.Count > 1) return;
            body.Throw(velocity, secondsAgo);
            if (!(secondsAgo > 0)) return;
            ReadPose();
            // A soft hand goes on simulating it. A rigid one may have been told a stale pose since it let go.
            Publish(hand.IsSimulating ? hand : null);
        }

        /// <summary>
        /// Each hand has its own scene on the server, so one of them must have the say over an object with mass:
        /// the first that grips it, or else the nearest soft hand, or else none, which leaves it to Unity's physics.
        /// </summary>
        internal void ChooseOwner()
        {
            HandwireTouch chosen = null;
            if (Shape != null && Shape.Mass > 0) chosen = IsHeld ? Holders[0] : NearestSoftHand();
            owner = chosen;
            if (owner == null) body.Return();
            else if (shapeCollider != null) body.Borrow(shapeCollider.attachedRigidbody);
        }

        void OnEnable()
        {
            Id = ++lastId;
            Active.Add(Id, this);
            geometry = default(ColliderShape);
            nextShapeCheck = 0;
        }

        void OnDisable()
        {
            Active.Remove(Id);
            Shape = null;
            foreach (HandwireTouch hand in HandwireTouch.Active) hand.Put(this);
            while (IsHeld) Holders[0].Release(this);
            ChooseOwner();
        }

        void CheckShape()
        {
            nextShapeCheck = Clock.Now + ShapeInterval;
            if (shapeCollider == null) TryGetComponent(out shapeCollider);
            Rigidbody attached = shapeCollider != null ? shapeCollider.attachedRigidbody : null;
            bool simulated = attached != null && (body.IsBorrowed || !attached.isKinematic);
            var present = new ColliderShape(shapeCollider, mass > 0 ? mass : simulated ? attached.mass : 0, friction);
            if (present.Matches(geometry)) return;
            geometry = present;
            Shape = geometry.ToSceneShape(name, transform, out string problem);
            if (problem != null) Debug.LogWarning($"Handwire, {name}: {problem}", this);
            ReadPose();
            foreach (HandwireTouch hand in HandwireTouch.Active) hand.Put(this);
        }

        /// <summary>True if the pose has changed.</summary>
        bool ReadPose()
        {
            Hierarchy.WritePose(seen, transform.TransformPoint(geometry.Centre), transform.rotation * geometry.Axes);
            bool changed = false;
            for (int i = 0; i < seen.Length; i++) changed |= seen[i] != Pose[i];
            seen.CopyTo(Pose, 0);
            return changed;
        }

        void Publish(HandwireTouch mover)
        {
            foreach (HandwireTouch hand in HandwireTouch.Active) hand.Move(this, hand != mover);
        }

        HandwireTouch NearestSoftHand()
        {
            HandwireTouch nearest = null;
            float least = float.PositiveInfinity;
            foreach (HandwireTouch hand in HandwireTouch.Active)
            {
                if (!hand.IsSimulating) continue;
                float distance = (Hierarchy.PositionOf(hand.PalmPose) - Hierarchy.PositionOf(Pose)).magnitude;
                if (hand == owner) distance *= NearerBy;
                if (distance >= least) continue;
                least = distance;
                nearest = hand;
            }
            return nearest;
        }
    }
}
