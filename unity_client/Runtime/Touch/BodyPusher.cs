using System.Collections.Generic;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Turns a rigid hand's contacts into impulses, so that what it presses moves at about its speed.
    /// </summary>
    internal sealed class BodyPusher
    {
        // Newtons.
        const float Strength = 40;

        // Metres a second by which a body may outrun the hand, so that the hand makes up its lag.
        const float Creep = 0.2f;

        // Metres of depth that a hand at rest on a body has.
        const float Resting = 0.0005f;

        // Seconds: in which a body makes up the depth, over which the hand's speed is averaged, and for which
        // fingers that have moved do not push by themselves.
        const float CatchUp = 0.03f, SpeedWindow = 0.03f, Settling = 0.15f;

        // The share of each step's impulse that is kept for the next, to meet friction and weight.
        const float Learning = 0.3f;

        Dictionary<uint, float> loads = new Dictionary<uint, float>(), nextLoads = new Dictionary<uint, float>();
        Vector3 position, velocity;
        double trackedAt = double.NaN, busyAt;

        /// <summary>Takes a point of the tracked palm, which surfaces do not stop.</summary>
        public void Track(Vector3 to, bool fingersAreSteady)
        {
            float elapsed = (float)(Time.timeAsDouble - trackedAt);
            if (elapsed > 0) velocity += (to - position - velocity * elapsed) / Mathf.Max(elapsed, SpeedWindow);
            position = to;
            trackedAt = Time.timeAsDouble;
            if (!fingersAreSteady) busyAt = trackedAt;
        }

        /// <summary>
        /// Moves late contacts along with their objects, and corrects their depths by how the hand and the objects have
        /// moved since. Otherwise a hand would go on pushing what it has left.
        /// </summary>
        public static void BringUpToDate(ContactFrame contacts, Tracking tracking)
        {
            TrackedFrame then = contacts.Pressures.Count > 0 ? tracking.History.Find(contacts.Seq) : null;
            for (int i = 0; then != null && then.Number != Time.frameCount && i < contacts.Pressures.Count; i++)
            {
                Pressure contact = contacts.Pressures[i];
                if (!HandwireObject.Active.TryGetValue(contact.Id, out HandwireObject item)) continue;
                Vector3 point = new Vector3(contact.X, contact.Y, contact.Z);
                Vector3 onObject = item.PoseIn(Time.frameCount) * item.PoseIn(then.Number).ToLocal(point);
                Vector3 onHand = tracking.Now.Palm * then.Palm.ToLocal(point);
                contact.Depth += Vector3.Dot(onObject - onHand, new Vector3(contact.Nx, contact.Ny, contact.Nz));
                contact.X = onObject.x;
                contact.Y = onObject.y;
                contact.Z = onObject.z;
                contacts.Pressures[i] = contact;
            }
        }

        /// <summary>Call it once in each physics step. Each body is pushed at its deepest contact.</summary>
        public void Push(List<Pressure> deepest)
        {
            nextLoads.Clear();
            // Fingers that close would squeeze away what they are about to grip.
            float creep = Time.timeAsDouble - busyAt > Settling ? Creep : 0;
            foreach (Pressure contact in deepest)
            {
                if (contact.Depth < Resting || !HandwireObject.Active.TryGetValue(contact.Id, out HandwireObject item))
                    continue;
                Rigidbody body = item.LooseBody;
                if (body == null) continue;
                Vector3 point = new Vector3(contact.X, contact.Y, contact.Z);
                Vector3 inward = new Vector3(-contact.Nx, -contact.Ny, -contact.Nz);
                float wanted = Mathf.Min(contact.Depth / CatchUp, Mathf.Max(Vector3.Dot(velocity, inward), 0) + creep);
                float lacking = wanted - Vector3.Dot(body.GetPointVelocity(point), inward);
                float needed = lacking / InverseMass(body, point, inward), most = Strength * Time.fixedDeltaTime;
                loads.TryGetValue(contact.Id, out float load);
                nextLoads[contact.Id] = wanted > 0 ? Mathf.Clamp(load + Learning * needed, 0, most) : 0;
                float impulse = Mathf.Clamp(load + needed, 0, most);
                if (impulse > 0) body.AddForceAtPosition(inward * impulse, point, ForceMode.Impulse);
            }
            Dictionary<uint, float> old = loads;
            loads = nextLoads;
            nextLoads = old;
        }

        /// <summary>The speed that a point gains along a direction for each N·s that pushes it that way.</summary>
        static float InverseMass(Rigidbody body, Vector3 point, Vector3 direction)
        {
            Quaternion axes = body.rotation * body.inertiaTensorRotation;
            Vector3 lever = Quaternion.Inverse(axes) * Vector3.Cross(point - body.worldCenterOfMass, direction);
            float inverse = 1 / body.mass;
            // An axis whose rotation is frozen has an inertia of 0.
            for (int axis = 0; axis < 3; axis++)
                if (body.inertiaTensor[axis] > 0) inverse += lever[axis] * lever[axis] / body.inertiaTensor[axis];
            return inverse;
        }
    }
}
