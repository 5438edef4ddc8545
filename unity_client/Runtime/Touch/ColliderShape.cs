using UnityEngine;

namespace Handwire
{
    /// <summary>A collider at its size in the world, scaled as Unity's physics scales it.</summary>
    internal struct ColliderShape
    {
        enum Kind { None, Unsupported, Sphere, Box, Capsule, Mesh }

        const int MostTriangles = 100000;

        /// <summary>In the collider's local space.</summary>
        public Vector3 Centre;

        /// <summary>From the server's frame for the shape, whose axis is Y, to the collider's.</summary>
        public Quaternion Axes;

        Kind kind;
        Mesh mesh;
        float mass, friction;

        // Full edges for a box; radius and height for a sphere or a capsule; the scale for a mesh.
        Vector3 size;

        // The corners of the bounding box, in the server's frame for the shape.
        Vector3 low, high;

        public ColliderShape(Collider collider, float mass, float friction) : this()
        {
            Axes = Quaternion.identity;
            this.mass = mass;
            this.friction = friction;
            if (collider == null) kind = Kind.Unsupported;
            if (collider == null || !collider.enabled) return;
            Vector3 signed = collider.transform.lossyScale, scale = Abs(signed);
            if (collider is SphereCollider sphere)
            {
                kind = Kind.Sphere;
                Centre = sphere.center;
                size.x = Mathf.Abs(sphere.radius) * Mathf.Max(scale.x, Mathf.Max(scale.y, scale.z));
            }
            else if (collider is BoxCollider box)
            {
                kind = Kind.Box;
                Centre = box.center;
                size = Abs(Vector3.Scale(box.size, scale));
            }
            else if (collider is CapsuleCollider capsule)
            {
                int axis = capsule.direction;
                kind = Kind.Capsule;
                Centre = capsule.center;
                Axes = Quaternion.Euler(axis == 2 ? 90 : 0, 0, axis == 0 ? 90 : 0);
                size.x = Mathf.Abs(capsule.radius) * Mathf.Max(scale[(axis + 1) % 3], scale[(axis + 2) % 3]);
                // A margin keeps the height above two radii once both are rounded to text.
                size.y = Mathf.Max(Mathf.Abs(capsule.height) * scale[axis], 2.00001f * size.x);
            }
            else
            {
                mesh = collider is MeshCollider meshCollider ? meshCollider.sharedMesh : null;
                kind = mesh != null ? Kind.Mesh : Kind.Unsupported;
                size = signed;
            }
        }

        public bool Matches(ColliderShape other) =>
            kind == other.kind && ReferenceEquals(mesh, other.mesh) && mass == other.mass &&
            friction == other.friction && Centre == other.Centre && Axes == other.Axes &&
            (size - other.size).magnitude <= 1e-3f * size.magnitude;

        /// <summary>Null for a collider that is off, or that has a <paramref name="problem"/>.</summary>
        public SceneShape ToSceneShape(string name, Transform frame, out string problem)
        {
            problem = null;
            high = kind == Kind.Box ? size / 2 : new Vector3(size.x, Mathf.Max(size.x, size.y / 2), size.x);
            low = high * -1;
            string radius = "\"radius\": " + Json.Number(size.x);
            switch (kind)
            {
                case Kind.Sphere:
                    return new SceneShape(name, "\"shape\": \"sphere\", " + radius, mass, friction);
                case Kind.Box:
                    return new SceneShape(
                        name, "\"shape\": \"box\", \"size\": " + Json.Numbers(size.x, size.y, size.z), mass, friction);
                case Kind.Capsule:
                    return new SceneShape(
                        name, $"\"shape\": \"capsule\", {radius}, \"height\": {Json.Number(size.y)}", mass, friction);
                case Kind.Mesh:
                    return MeshShape(name, frame, out problem);
                case Kind.Unsupported:
                    problem = "it needs a sphere, box or capsule collider, or a mesh collider with a mesh";
                    return null;
                default:
                    return null;
            }
        }

        /// <summary>
        /// Returns whether a point in the server's frame is near the box of the last <see cref="ToSceneShape"/>.
        /// </summary>
        public bool Covers(Vector3 point, float margin)
        {
            for (int axis = 0; axis < 3; axis++)
                if (point[axis] < low[axis] - margin || point[axis] > high[axis] + margin) return false;
            return true;
        }

        static Vector3 Abs(Vector3 v) => new Vector3(Mathf.Abs(v.x), Mathf.Abs(v.y), Mathf.Abs(v.z));

        SceneShape MeshShape(string name, Transform frame, out string problem)
        {
            problem = mesh.isReadable ? null : $"turn on Read/Write in the import settings of the mesh {mesh.name}";
            if (problem != null) return null;
            int[] triangles = mesh.triangles;
            Vector3[] vertices = mesh.vertices;
            if (triangles.Length > 3 * MostTriangles || vertices.Length > 3 * MostTriangles)
            {
                problem =
                    $"the mesh {mesh.name} has {triangles.Length / 3} triangles and {vertices.Length} vertices; " +
                    $"give the collider one of at most {MostTriangles} triangles";
                return null;
            }
            // This keeps any mirror or shear from the parents, which lossyScale would lose.
            Quaternion toLocal = Quaternion.Inverse(frame.rotation);
            var values = new float[3 * vertices.Length];
            low = Vector3.one * float.PositiveInfinity;
            high = low * -1;
            for (int i = 0; i < vertices.Length; i++)
            {
                Vector3 vertex = toLocal * frame.TransformVector(vertices[i]);
                Landmarks.Write(values, i, vertex);
                low = Vector3.Min(low, vertex);
                high = Vector3.Max(high, vertex);
            }
            string hollow = FacesInwards(vertices, triangles) ? ", \"hollow\": true" : "";
            return new SceneShape(name, "\"shape\": \"mesh\"" + hollow, mass, friction, values, triangles);
        }

        /// <summary>
        /// True for a room, which the server would otherwise take for a solid with the hand inside it.
        /// </summary>
        static bool FacesInwards(Vector3[] vertices, int[] triangles)
        {
            double volume = 0;
            for (int i = 0; i < triangles.Length; i += 3)
            {
                Vector3 a = vertices[triangles[i]], b = vertices[triangles[i + 1]], c = vertices[triangles[i + 2]];
                volume += Vector3.Dot(a - vertices[0], Vector3.Cross(b - a, c - a));
            }
            return volume < 0;
        }
    }
}
