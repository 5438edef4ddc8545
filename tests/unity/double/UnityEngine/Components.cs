using System;
using System.Collections.Generic;
using System.Linq;

namespace UnityEngine
{
    public enum HumanBodyBones { LeftHand = 17, RightHand = 18, LeftThumbProximal = 24, RightThumbProximal = 39 }

    public class Animator : Behaviour
    {
        internal readonly Dictionary<int, Transform> Bones = new Dictionary<int, Transform>();

        public bool isHuman => Bones.Count > 0;

        public Transform GetBoneTransform(HumanBodyBones bone) => !isHuman
            ? throw new InvalidOperationException("Avatar is not of type humanoid.")
            : Bones.TryGetValue((int)bone, out Transform found) ? found : null;
    }

    public sealed class Camera : Behaviour
    {
        public static Camera main { get; internal set; }
        public float nearClipPlane { get; set; }
    }

    /// <summary>The package does not use it, but its name clashes with WEART's.</summary>
    public class Texture : Object
    {
    }

    public class TextAsset : Object
    {
        public byte[] bytes { get; internal set; }
        public string text => System.Text.Encoding.UTF8.GetString(bytes);
    }

    public class Material : Object
    {
        internal readonly Shader Shader;

        internal Material() => name = "Default";

        public Material(Shader shader) => Shader = shader ?? throw new ArgumentNullException(nameof(shader));
    }

    public sealed class Shader : Object
    {
        /// <summary>The names of those that a build has.</summary>
        internal static string[] Built = { "Standard", "Sprites/Default" };

        public static Shader Find(string name) => Built.Contains(name) ? new Shader { name = name } : null;
    }

    public class Renderer : Component
    {
        public bool enabled { get; set; } = true;
        public bool forceRenderingOff { get; set; }
        public Material sharedMaterial { get; set; }
    }

    public class MeshRenderer : Renderer
    {
    }

    public class SkinnedMeshRenderer : Renderer
    {
        public Transform[] bones { get; set; } = new Transform[0];
        public Mesh sharedMesh { get; set; }

        /// <summary>
        /// Skins a mesh to these bones in their present pose, as the manual's example of bindposes does.
        /// </summary>
        internal void Bind(Transform[] to)
        {
            bones = to;
            sharedMesh = new Mesh
            {
                bindposes = to.Select(bone => bone.localToWorldMatrix.inverse * transform.localToWorldMatrix).ToArray(),
            };
        }
    }

    public sealed class MeshFilter : Component
    {
        public Mesh sharedMesh { get; set; }
    }

    public sealed class Mesh : Object
    {
        internal bool NormalsAreCurrent, BoundsAreCurrent;
        Vector3[] points = new Vector3[0];
        int[] indices = new int[0];

        public bool isReadable { get; internal set; } = true;

        public Matrix4x4[] bindposes { get; set; } = new Matrix4x4[0];

        public Vector3[] vertices
        {
            get => (Vector3[])points.Clone();
            set
            {
                if (points.Length != value.Length) points = new Vector3[value.Length];
                value.CopyTo(points, 0);
                NormalsAreCurrent = BoundsAreCurrent = false;
            }
        }

        public int[] triangles
        {
            get => (int[])indices.Clone();
            set => indices = value.Any(i => i >= points.Length) ? throw new ArgumentException("no such vertex") : value;
        }

        internal float Reach(Vector3 axis)
        {
            float farthest = float.NegativeInfinity;
            foreach (Vector3 point in points) farthest = Mathf.Max(farthest, Vector3.Dot(point, axis));
            return farthest;
        }

        public void MarkDynamic() => isReadable = true;
        public void RecalculateNormals() => NormalsAreCurrent = true;
        public void RecalculateBounds() => BoundsAreCurrent = true;
    }

    public class Physics
    {
        public static Vector3 gravity { get; set; } = new Vector3(0, -9.81f, 0);
    }

    public enum RigidbodyInterpolation { None, Interpolate }

    public enum CollisionDetectionMode { Discrete, Continuous }

    public enum ForceMode { Force = 0, Impulse = 1 }

    public enum QueryTriggerInteraction { UseGlobal = 0, Ignore = 1, Collide = 2 }

    public struct RaycastHit
    {
        public float distance { get; set; }
    }

    /// <summary>It moves only if a test sets it sliding, and then does not turn.</summary>
    public class Rigidbody : Component
    {
        internal Vector3 Speed;

        /// <summary>The deceleration by friction, in m/s², of a body that slides.</summary>
        internal float Sliding = float.NaN;

        public bool useGravity { get; set; } = true;

        public Vector3 position
        {
            get => transform.position;
            set => transform.position = value;
        }

        public Quaternion rotation
        {
            get => transform.rotation;
            set => transform.rotation = value;
        }

        public Vector3 worldCenterOfMass => transform.position;
        public Vector3 inertiaTensor => Vector3.zero;
        public Quaternion inertiaTensorRotation => Quaternion.identity;

        public Vector3 GetPointVelocity(Vector3 worldPoint) => Speed;

        public void AddForceAtPosition(Vector3 force, Vector3 position, ForceMode mode) =>
            Speed += isKinematic ? Vector3.zero : force * (mode == ForceMode.Force ? Time.fixedDeltaTime : 1) / mass;

        /// <summary>Sweeps bounding boxes. As in Unity, it misses a collider that it overlaps at the start.</summary>
        public bool SweepTest(
            Vector3 direction, out RaycastHit hitInfo, float maxDistance,
            QueryTriggerInteraction queryTriggerInteraction)
        {
            float nearest = float.PositiveInfinity;
            foreach (GameObject part in Player.Objects)
                if (part.TryGetComponent(out Collider own) && own.attachedRigidbody == this)
                    foreach (GameObject holder in Player.Objects)
                        if (holder.TryGetComponent(out Collider other) && other.enabled &&
                            other.attachedRigidbody != this)
                            nearest = Mathf.Min(nearest, own.DistanceTo(other, direction));
            hitInfo = new RaycastHit { distance = nearest };
            return nearest <= maxDistance;
        }

        internal void Slide(float seconds)
        {
            if (isKinematic || float.IsNaN(Sliding)) return;
            Speed = Speed.normalized * Mathf.Max(Speed.magnitude - Sliding * seconds, 0);
            transform.position += Speed * seconds;
        }

        public float mass { get; set; } = 1;
        public bool isKinematic { get; set; }
        public RigidbodyInterpolation interpolation { get; set; }
        public CollisionDetectionMode collisionDetectionMode { get; set; }

#if UNITY_6000_0_OR_NEWER
        public Vector3 linearVelocity
#else
        public Vector3 velocity
#endif
        {
            set =>
                Speed = isKinematic ? throw new InvalidOperationException("a kinematic body takes no velocity") : value;
        }
    }

    public class Collider : Component
    {
        public bool enabled { get; set; } = true;

        public Rigidbody attachedRigidbody
        {
            get
            {
                for (Transform node = transform; node != null; node = node.parent)
                    if (node.TryGetComponent(out Rigidbody body)) return body;
                return null;
            }
        }

        /// <summary>Returns how far its bounding box can move before it meets another's, or infinity.</summary>
        internal float DistanceTo(Collider other, Vector3 direction)
        {
            float enters = float.NegativeInfinity, leaves = float.PositiveInfinity;
            for (int k = 0; k < 3; k++)
            {
                var axis = new Vector3(k == 0 ? 1 : 0, k == 1 ? 1 : 0, k == 2 ? 1 : 0);
                float first = (-other.Reach(axis * -1) - Reach(axis)) / direction[k];
                float second = (other.Reach(axis) + Reach(axis * -1)) / direction[k];
                enters = Mathf.Max(enters, Mathf.Min(first, second));
                leaves = Mathf.Min(leaves, Mathf.Max(first, second));
            }
            return enters >= 0 && enters <= leaves ? enters : float.PositiveInfinity;
        }

        /// <summary>Returns the greatest dot product of a world direction with any of its points.</summary>
        float Reach(Vector3 axis)
        {
            var local = new Vector3(
                Vector3.Dot(transform.TransformVector(new Vector3(1, 0, 0)), axis),
                Vector3.Dot(transform.TransformVector(new Vector3(0, 1, 0)), axis),
                Vector3.Dot(transform.TransformVector(new Vector3(0, 0, 1)), axis));
            return Vector3.Dot(transform.position, axis) + LocalReach(local);
        }

        internal virtual float LocalReach(Vector3 axis) => 0;
    }

    public class SphereCollider : Collider
    {
        public Vector3 center { get; set; }
        public float radius { get; set; } = 0.5f;

        internal override float LocalReach(Vector3 axis) => Vector3.Dot(center, axis) + radius * axis.magnitude;
    }

    public class BoxCollider : Collider
    {
        public Vector3 center { get; set; }
        public Vector3 size { get; set; } = Vector3.one;

        internal override float LocalReach(Vector3 axis) =>
            Vector3.Dot(center, axis) + Vector3.Dot(size, Vector3.Max(axis, axis * -1)) / 2;
    }

    public class CapsuleCollider : Collider
    {
        public Vector3 center { get; set; }
        public float radius { get; set; } = 0.5f;
        public float height { get; set; } = 2;
        public int direction { get; set; } = 1;

        internal override float LocalReach(Vector3 axis) =>
            Vector3.Dot(center, axis) + radius * axis.magnitude + (height / 2 - radius) * Mathf.Abs(axis[direction]);
    }

    public class MeshCollider : Collider
    {
        public Mesh sharedMesh { get; set; }

        internal override float LocalReach(Vector3 axis) => sharedMesh != null ? sharedMesh.Reach(axis) : 0;
    }
}

namespace UnityEngine.Rendering
{
    public class RenderPipelineAsset : Object
    {
        /// <summary>Null in a build.</summary>
        public Material defaultMaterial { get; internal set; }
    }

    public sealed class GraphicsSettings
    {
        public static RenderPipelineAsset currentRenderPipeline { get; internal set; }
    }
}

namespace UnityEngine.Events
{
    public delegate void UnityAction<T0>(T0 first);

    public class UnityEvent<T0>
    {
        internal readonly List<T0> Raised = new List<T0>();
        UnityAction<T0> listeners;

        public void AddListener(UnityAction<T0> call) => listeners += call;

        public void Invoke(T0 first)
        {
            Raised.Add(first);
            listeners?.Invoke(first);
        }
    }

    public class UnityEvent<T0, T1>
    {
        internal readonly Dictionary<T0, T1> Last = new Dictionary<T0, T1>();

        public void Invoke(T0 first, T1 second) => Last[first] = second;
    }
}
