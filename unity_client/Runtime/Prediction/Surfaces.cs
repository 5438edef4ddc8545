using System.Collections.Generic;
using UnityEngine;
using static Handwire.PredictionTuning;

namespace Handwire
{
    /// <summary>
    /// What the hand touched in the frame that the server answered. Each contact becomes a plane that moves with its
    /// object, and a point of the skin that must stay above it.
    /// </summary>
    internal sealed class Surfaces
    {
        const int Sweeps = 8, Most = 65, PalmSegment = RigKinematics.Bones;

        struct Surface
        {
            /// <summary>Null for a plane that is fixed in the world, or in the hand.</summary>
            public HandwireObject Item;

            public int Segment;

            /// <summary>The point of the skin, in its segment's frame.</summary>
            public Vector3 Skin;

            /// <summary>The plane in the frame of the object, or of the palm if the hand carries that.</summary>
            public Vector3 Point, Normal;

            /// <summary>Metres by which the tracked finger, and not the palm, is pressed past it.</summary>
            public float Depth;

            public bool IsCarried, StopsPalm;
        }

        readonly List<Surface> surfaces = new List<Surface>(Most);
        readonly Vector3[] normals = new Vector3[Most];
        readonly float[] depths = new float[Most], pushes = new float[Most], shares = new float[5];
        readonly Quaternion[] resting = RigKinematics.NewPose();
        RigKinematics rig;

        /// <summary>Whether anything but the hand's own load is touched.</summary>
        public bool TouchesWorld { get; private set; }

        public void Clear()
        {
            surfaces.Clear();
            TouchesWorld = false;
        }

        public bool Touches(int finger)
        {
            foreach (Surface surface in surfaces)
                if (surface.Segment / 3 == finger) return true;
            return false;
        }

        /// <summary>
        /// Returns whether a palm with this pose would press a resting finger into a surface that stops it.
        /// </summary>
        public bool Presses(int finger, RigidPose palm, int number)
        {
            foreach (Surface surface in surfaces)
                if (surface.Segment / 3 == finger && surface.StopsPalm &&
                    Measure(surface, palm, resting, number, out Vector3 _, out float height) && height < -HeldBack)
                    return true;
            return false;
        }

        /// <param name="offset">The way from the tracked palm to the one that the server has stopped.</param>
        public void Take(
            RigKinematics posed, Quaternion[] turns, TrackedFrame frame, RigidPose palm, Vector3 offset,
            ContactFrame contacts)
        {
            Clear();
            rig = posed;
            turns.CopyTo(resting, 0);
            foreach (Pressure contact in contacts.Contacts)
            {
                if (surfaces.Count == Most - 1 ||
                    !HandwireObject.Active.TryGetValue(contact.Id, out HandwireObject item) ||
                    item.Shape == null)
                    continue;
                Vector3 point = new Vector3(contact.X, contact.Y, contact.Z);
                Vector3 normal = new Vector3(contact.Nx, contact.Ny, contact.Nz);
                bool isCarried = contacts.Carries(contact.Id);
                float heldBack = isCarried ? 0 : Mathf.Max(Vector3.Dot(offset, normal), 0);
                RigidPose holder = isCarried ? palm : item.PoseIn(frame.Number);
                surfaces.Add(new Surface
                {
                    Item = isCarried ? null : item,
                    Segment = contact.Segment,
                    Skin = rig.Segment(resting, contact.Segment).ToLocal(palm.ToLocal(point)),
                    Point = holder.ToLocal(point),
                    Normal = Quaternion.Inverse(holder.Rotation) * normal,
                    Depth = Mathf.Max(contact.Depth - heldBack, 0),
                    IsCarried = isCarried,
                    // A loose object that the fingers merely touch is about to be pushed away or picked up.
                    StopsPalm = !isCarried && (item.Shape.Mass == 0 || heldBack > HeldBack),
                });
                TouchesWorld |= !isCarried;
            }
        }

        /// <summary>
        /// Adds a plane that stops a point of what the hand carries. The server reports no contact for that.
        /// </summary>
        public void AddUnderLoad(RigidPose palm, Vector3 point, Vector3 normal)
        {
            surfaces.Add(new Surface
            {
                Segment = PalmSegment, Skin = palm.ToLocal(point), Point = point, Normal = normal, StopsPalm = true,
            });
            TouchesWorld = true;
        }

        /// <summary>
        /// Returns the shortest move that takes a hand out of every surface, by Hildreth's method. Null turns stand for
        /// the fingers as the server had them.
        /// </summary>
        /// <param name="number">The frame whose poses the objects are to have.</param>
        public Vector3 PushOut(RigidPose palm, Quaternion[] turns, int number)
        {
            int count = 0;
            foreach (Surface surface in surfaces)
            {
                if (!surface.StopsPalm) continue;
                if (!Measure(surface, palm, turns ?? resting, number, out normals[count], out float height)) continue;
                depths[count] = -height;
                pushes[count++] = 0;
            }
            Vector3 move = Vector3.zero;
            for (int sweep = 0; sweep < Sweeps; sweep++)
                for (int i = 0; i < count; i++)
                {
                    float push = Mathf.Max(pushes[i] + depths[i] - Vector3.Dot(move, normals[i]), 0);
                    move += normals[i] * (push - pushes[i]);
                    pushes[i] = push;
                }
            return move;
        }

        /// <summary>
        /// Takes a pose of free fingers back towards the resting one. A finger stays on its surface until the tracked
        /// one has come out of it, or the palm has lifted it off.
        /// </summary>
        public void Restrain(RigidPose palm, Quaternion[] turns, int number)
        {
            if (surfaces.Count == 0) return;
            for (int finger = 0; finger < 5; finger++) shares[finger] = 1;
            foreach (Surface surface in surfaces)
            {
                if (surface.Segment >= PalmSegment ||
                    !Measure(surface, palm, resting, number, out Vector3 normal, out float lift))
                    continue;
                Vector3 way = rig.Segment(turns, surface.Segment) * surface.Skin -
                    rig.Segment(resting, surface.Segment) * surface.Skin;
                float rise = Vector3.Dot(palm.Rotation * way, normal), room = Mathf.Max(lift, 0);
                float share = (rise > 0 ? rise + room - surface.Depth : room) / Mathf.Max(Mathf.Abs(rise), 1e-6f);
                shares[surface.Segment / 3] = Mathf.Clamp(share, 0, shares[surface.Segment / 3]);
            }
            for (int bone = 0; bone < turns.Length; bone++)
                turns[bone] = RigidPose.Mix(resting[bone], turns[bone], shares[bone / 3]);
        }

        /// <summary>
        /// Gives the skin's height over a surface. Returns false if its object is gone, or no longer below.
        /// </summary>
        bool Measure(
            Surface surface, RigidPose palm, Quaternion[] turns, int number, out Vector3 normal, out float height)
        {
            HandwireObject item = surface.Item;
            bool hasItem = !ReferenceEquals(item, null);
            RigidPose holder = hasItem ? item.PoseIn(number) : surface.IsCarried ? palm : RigidPose.Identity;
            Vector3 skin = holder.ToLocal(palm * (rig.Segment(turns, surface.Segment) * surface.Skin));
            normal = holder.Rotation * surface.Normal;
            height = Vector3.Dot(skin - surface.Point, surface.Normal);
            return !hasItem || item.Covers(skin - surface.Normal * height, SurfaceMargin);
        }
    }
}
