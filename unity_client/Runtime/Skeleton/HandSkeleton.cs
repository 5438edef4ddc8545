using System.Collections.Generic;
using System.Linq;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// A hand's bones and their rest pose. It works with world positions and world rotations alone. Unity folds a
    /// parent's negative scale into Transform.rotation as a reflection of the child's turn, so a bone's children
    /// still follow its world rotation rigidly, and the server sees an ordinary hand of the side that is on screen.
    /// InverseTransformPoint would undo the mirror and the scale, and give the other hand in the wrong unit.
    /// </summary>
    internal sealed class HandSkeleton
    {
        struct LocalPose
        {
            public Transform Bone;
            public Vector3 Position, Scale;
            public Quaternion Rotation;
        }

        public readonly HandSide Side;
        public readonly int Fingers;
        public readonly bool IsOnArm;

        /// <summary>What to move or scale in order to move or scale the hand.</summary>
        public readonly Transform Carrier;

        /// <summary>The mesh that follows the joints, or null.</summary>
        public readonly SkinnedMeshRenderer Skin;

        public readonly float[] FingerScales;

        /// <summary>Whether some joints are not children of the joint before them.</summary>
        public readonly bool IsFlat;

        readonly Transform[] bones;
        readonly Vector3[] points = new Vector3[Landmarks.Count];
        readonly Quaternion[] rotations = new Quaternion[Landmarks.Count], targets = new Quaternion[15];
        readonly bool[] followsParent = new bool[Landmarks.Count];
        readonly LocalPose[] asFound, atRest;
        readonly Vector3 scale;

        /// <summary>
        /// Measures a complete hand in its bind pose, or else in its present pose with the fingers opened.
        /// The bones are left as they were.
        /// </summary>
        /// <param name="fingerScales">Null, or a scale for each finger to have while it is posed.</param>
        public HandSkeleton(FoundHand hand, HandSide side, float[] fingerScales = null)
        {
            Side = side;
            Fingers = hand.Fingers;
            IsOnArm = hand.IsOnArm;
            Carrier = hand.Carrier;
            Skin = hand.Skin;
            bones = hand.Bones;
            scale = Hierarchy.TotalScale(Palm);
            for (int k = 1; k < Landmarks.Count; k++)
                followsParent[k] = bones[k] != null && bones[k].IsChildOf(bones[ParentOf(k)]);
            List<Transform> driven = DrivenBones();
            asFound = LocalPoses(driven);
            FingerScales = fingerScales;
            IsFlat = Enumerable.Range(1, Landmarks.Count - 1).Any(k => bones[k] != null && !followsParent[k]);
            for (int finger = 0; fingerScales != null && finger < Fingers; finger++)
                bones[Landmarks.OfJoint(3 * finger)].localScale *= fingerScales[finger];

            Measure(hand);
            Dictionary<Transform, Quaternion> bound = BindPose.Rotations(hand, driven);
            if (bound != null)
                foreach (Transform bone in driven.Where(bound.ContainsKey)) bone.rotation = bound[bone];
            Turn(bound != null ? hand.Joints.Select(joint => bound[joint]).ToArray() : OpenPose.Rotations(hand, side));
            Measure(hand);
            atRest = LocalPoses(driven);
            Restore();
        }

        /// <summary>The landmarks at rest, in metres in the palm's frame.</summary>
        public Vector3[] Points => points;

        public Transform Palm => bones[0];

        /// <summary>False once a bone has been destroyed.</summary>
        public bool IsIntact
        {
            get
            {
                foreach (LocalPose pose in asFound)
                    if (pose.Bone == null) return false;
                return Palm != null;
            }
        }

        public bool HasRescaled => (Hierarchy.TotalScale(Palm) - scale).magnitude > 0.002f * scale.magnitude;

        /// <summary>An uneven scale shears fingers as they bend, which the server cannot know.</summary>
        public bool IsStretched => Mathf.Abs(Mathf.Abs(scale.x) - Mathf.Abs(scale.y)) +
            Mathf.Abs(Mathf.Abs(scale.y) - Mathf.Abs(scale.z)) > 0.01f * scale.magnitude;

        /// <summary>The rig object of the protocol.</summary>
        public string ToRigJson(string name)
        {
            IEnumerable<string> joints = Enumerable.Range(0, 3 * Fingers).Select(Landmarks.OfJoint).Select(k =>
                $"    {{\"name\": \"{Landmarks.Name(k)}\", \"position\": {PointJson(k)}, \"rotation\": " +
                Json.Numbers(rotations[k].x, rotations[k].y, rotations[k].z, rotations[k].w) + "}");
            string tips = string.Join(", ", Enumerable.Range(1, Fingers).Select(finger => PointJson(4 * finger)));
            if (name.Length > 64) name = name.Substring(0, 64);
            return $"{{\n  \"format\": 1,\n  \"name\": {Json.Quote(name)},\n" +
                $"  \"side\": \"{(Side == HandSide.Left ? "left" : "right")}\",\n  \"wrist\": {PointJson(0)},\n" +
                $"  \"joints\": [\n{string.Join(",\n", joints)}\n  ],\n  \"tips\": [{tips}]\n}}\n";
        }

        /// <summary>Puts every bone that <see cref="Apply"/> moves back as it was found.</summary>
        public void Restore() => Write(asFound);

        /// <summary>
        /// Returns a joint's rotation at rest, in the palm's frame. A missing pinky has the ring finger's.
        /// </summary>
        public Quaternion RestRotation(int joint) =>
            rotations[Landmarks.OfJoint(joint < 3 * Fingers ? joint : joint - 3)];

        /// <summary>Poses the fingers by the protocol's 45 angles.</summary>
        public void Apply(float[] angles)
        {
            for (int joint = 0; joint < targets.Length; joint++)
                targets[joint] = Quaternion.Euler(Landmarks.Read(angles, joint));
            ApplyTargets();
        }

        /// <summary>Poses the fingers by each joint's turn from its rest pose, in the palm's frame.</summary>
        public void ApplyTurns(Quaternion[] turns)
        {
            for (int joint = 0; joint < targets.Length; joint++) targets[joint] = turns[joint] * RestRotation(joint);
            ApplyTargets();
        }

        /// <summary>The present pose as the protocol's 45 angles. A missing pinky gets the ring finger's.</summary>
        public void ReadAngles(float[] angles)
        {
            Quaternion toPalm = Quaternion.Inverse(Palm.rotation);
            for (int joint = 0; joint < 15; joint++)
            {
                Transform bone = bones[Landmarks.OfJoint(joint < 3 * Fingers ? joint : joint - 3)];
                Vector3 euler = (toPalm * bone.rotation).eulerAngles;
                for (int axis = 0; axis < 3; axis++)
                    angles[3 * joint + axis] = euler[axis] > 180 ? euler[axis] - 360 : euler[axis];
            }
        }

        void ApplyTargets()
        {
            // An Animator may have moved the bones between palm and knuckles, which the server takes as fixed.
            Write(atRest);
            Quaternion palm = Palm.rotation;
            for (int joint = 0; joint < targets.Length; joint++) targets[joint] = palm * targets[joint];
            Turn(targets);
        }

        /// <summary>The joints, the tips and the bones between them, parents first.</summary>
        List<Transform> DrivenBones() => Enumerable.Range(1, Landmarks.Count - 1).Where(k => bones[k] != null)
            .SelectMany(k => followsParent[k]
                ? Hierarchy.Ancestors(bones[k]).TakeWhile(bone => bone != bones[ParentOf(k)])
                : new[] { bones[k] })
            .Distinct().OrderBy(Hierarchy.Depth).ToList();

        /// <summary>Takes the present pose as the rest pose.</summary>
        void Measure(FoundHand hand)
        {
            Vector3[] world = hand.WorldPoints();
            Quaternion toPalm = Quaternion.Inverse(Palm.rotation);
            for (int k = 0; k < Landmarks.Count; k++)
            {
                points[k] = toPalm * (world[k] - Palm.position);
                if (bones[k] != null) rotations[k] = toPalm * bones[k].rotation;
            }
        }

        /// <summary>
        /// Gives the joints these world rotations, and carries along bones that are not their children.
        /// </summary>
        void Turn(Quaternion[] world)
        {
            Quaternion palm = Palm.rotation, turn = palm;
            for (int k = 1, joint = 0; k < Landmarks.Count; k++)
            {
                int parent = ParentOf(k);
                if (parent == 0) turn = palm;
                if (bones[k] == null) continue;
                if (!followsParent[k])
                    bones[k].SetPositionAndRotation(
                        bones[parent].position + turn * (points[k] - points[parent]), turn * rotations[k]);
                if (Landmarks.IsTip(k)) continue;
                bones[k].rotation = world[joint];
                turn = world[joint++] * Quaternion.Inverse(rotations[k]);
            }
        }

        static LocalPose[] LocalPoses(List<Transform> bones) => bones.Select(bone => new LocalPose
        {
            Bone = bone, Position = bone.localPosition, Rotation = bone.localRotation, Scale = bone.localScale,
        }).ToArray();

        void Write(LocalPose[] poses)
        {
            foreach (LocalPose pose in poses)
            {
                if (pose.Bone == null) continue;
                pose.Bone.localPosition = pose.Position;
                pose.Bone.localRotation = pose.Rotation;
                if (FingerScales != null) pose.Bone.localScale = pose.Scale;
            }
        }

        static int ParentOf(int landmark) => landmark % 4 == 1 ? 0 : landmark - 1;

        string PointJson(int k) => Json.Numbers(points[k].x, points[k].y, points[k].z);
    }
}
