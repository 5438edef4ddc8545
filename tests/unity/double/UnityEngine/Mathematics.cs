// A test double of the parts of UnityEngine that the package uses. Only what Unity has is public, so the package
// cannot compile against anything else. Tests reach the internal members by reflection.
using System;

namespace UnityEngine
{
    public struct Mathf
    {
        public const float Deg2Rad = (float)(Math.PI / 180);

        public static float Abs(float f) => Math.Abs(f);
        public static float Cos(float f) => (float)Math.Cos(f);
        public static float Log(float f) => (float)Math.Log(f);
        public static float Pow(float f, float p) => (float)Math.Pow(f, p);
        public static float Clamp(float value, float min, float max) => value < min ? min : value > max ? max : value;
        public static float Atan2(float y, float x) => (float)Math.Atan2(y, x);
        public static float Min(float a, float b) => a < b ? a : b;
        public static float Max(float a, float b) => a > b ? a : b;
        public static int Min(int a, int b) => a < b ? a : b;
        public static int Max(int a, int b) => a > b ? a : b;
        public static float Clamp01(float value) => value < 0 ? 0 : value > 1 ? 1 : value;
    }

    public struct Vector3
    {
        public float x, y, z;

        public Vector3(float x, float y, float z)
        {
            this.x = x;
            this.y = y;
            this.z = z;
        }

        public static Vector3 zero => new Vector3();
        public static Vector3 one => new Vector3(1, 1, 1);
        public float this[int index] => index == 0 ? x : index == 1 ? y : z;
        public float sqrMagnitude => Dot(this, this);
        public float magnitude => (float)Math.Sqrt(sqrMagnitude);
        public Vector3 normalized => magnitude > 1e-5f ? this / magnitude : zero;

        public static float Dot(Vector3 a, Vector3 b) => a.x * b.x + a.y * b.y + a.z * b.z;
        public static Vector3 Scale(Vector3 a, Vector3 b) => new Vector3(a.x * b.x, a.y * b.y, a.z * b.z);

        public static Vector3 Min(Vector3 a, Vector3 b) =>
            new Vector3(Mathf.Min(a.x, b.x), Mathf.Min(a.y, b.y), Mathf.Min(a.z, b.z));

        public static Vector3 Max(Vector3 a, Vector3 b) =>
            new Vector3(Mathf.Max(a.x, b.x), Mathf.Max(a.y, b.y), Mathf.Max(a.z, b.z));

        /// <summary>Degrees, and 0 if either is too short.</summary>
        public static float Angle(Vector3 from, Vector3 to)
        {
            float lengths = (float)Math.Sqrt(from.sqrMagnitude * to.sqrMagnitude);
            return lengths < 1e-15f ? 0 : (float)Math.Acos(Mathf.Clamp(Dot(from, to) / lengths, -1, 1)) / Mathf.Deg2Rad;
        }

        public static Vector3 Cross(Vector3 a, Vector3 b) =>
            new Vector3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);

        public static Vector3 operator +(Vector3 a, Vector3 b) => new Vector3(a.x + b.x, a.y + b.y, a.z + b.z);
        public static Vector3 operator -(Vector3 a, Vector3 b) => new Vector3(a.x - b.x, a.y - b.y, a.z - b.z);
        public static Vector3 operator *(Vector3 a, float d) => new Vector3(a.x * d, a.y * d, a.z * d);
        public static Vector3 operator /(Vector3 a, float d) => new Vector3(a.x / d, a.y / d, a.z / d);

        // As in Unity, == is approximate and Equals is exact.
        public static bool operator ==(Vector3 a, Vector3 b) => (a - b).sqrMagnitude < 1e-10f;
        public static bool operator !=(Vector3 a, Vector3 b) => !(a == b);
        public bool Equals(Vector3 other) => x == other.x && y == other.y && z == other.z;
        public override bool Equals(object other) => other is Vector3 vector && Equals(vector);
        public override int GetHashCode() => x.GetHashCode();
    }

    public struct Quaternion
    {
        public float x, y, z, w;

        public Quaternion(float x, float y, float z, float w)
        {
            this.x = x;
            this.y = y;
            this.z = z;
            this.w = w;
        }

        public static Quaternion identity => new Quaternion(0, 0, 0, 1);
        public float this[int index] => index == 0 ? x : index == 1 ? y : index == 2 ? z : w;

        /// <summary>Each from 0 to 360, with z = 0 where x is ±90°.</summary>
        public Vector3 eulerAngles
        {
            get
            {
                double a = x, b = y, c = z, d = w, s = 2 / (a * a + b * b + c * c + d * d);
                double sine = s * (d * a - b * c), row0 = s * (a * b + d * c), row1 = 1 - s * (a * a + c * c);
                double cosine = Math.Sqrt(row0 * row0 + row1 * row1), pitch = Math.Atan2(sine, cosine);
                if (cosine < 1e-6)
                    return Degrees(pitch, Math.Atan2(s * (d * b - a * c), 1 - s * (b * b + c * c)), 0);
                return Degrees(pitch, Math.Atan2(s * (a * c + d * b), 1 - s * (a * a + b * b)), Math.Atan2(row0, row1));
            }
        }

        Vector3 Axis => new Vector3(x, y, z);

        public Quaternion normalized
        {
            get
            {
                float length = (float)Math.Sqrt(Axis.sqrMagnitude + w * w);
                return new Quaternion(x / length, y / length, z / length, w / length);
            }
        }

        public static Quaternion Inverse(Quaternion q) => new Quaternion(-q.x, -q.y, -q.z, q.w);
        public static Quaternion Euler(Vector3 euler) => Euler(euler.x, euler.y, euler.z);
        public static Quaternion Euler(float x, float y, float z) =>
            Turn(0, 1, 0, y) * Turn(1, 0, 0, x) * Turn(0, 0, 1, z);

        public static Quaternion AngleAxis(float angle, Vector3 axis) =>
            Turn(axis.normalized.x, axis.normalized.y, axis.normalized.z, angle);

        public static Quaternion FromToRotation(Vector3 fromDirection, Vector3 toDirection)
        {
            Vector3 from = fromDirection.normalized, to = toDirection.normalized, axis = Vector3.Cross(from, to);
            float w = 1 + Vector3.Dot(from, to);
            if (w < 1e-6f) return AngleAxis(180, Vector3.Cross(from, new Vector3(from.y + 0.1f, from.z, from.x)));
            return new Quaternion(axis.x, axis.y, axis.z, w).normalized;
        }

        /// <summary>
        /// Takes z to <paramref name="forward"/>, and y as near to <paramref name="upwards"/> as that allows.
        /// </summary>
        public static Quaternion LookRotation(Vector3 forward, Vector3 upwards)
        {
            Vector3 ahead = forward.normalized;
            double level = Math.Sqrt(ahead.x * ahead.x + ahead.z * ahead.z);
            Quaternion aim = Euler(Positive(Math.Atan2(-ahead.y, level)), Positive(Math.Atan2(ahead.x, ahead.z)), 0);
            Vector3 up = Inverse(aim) * upwards;
            return aim * Turn(0, 0, 1, Positive(Math.Atan2(-up.x, up.y)));
        }

        public static Quaternion operator *(Quaternion a, Quaternion b)
        {
            Vector3 axis = b.Axis * a.w + a.Axis * b.w + Vector3.Cross(a.Axis, b.Axis);
            return new Quaternion(axis.x, axis.y, axis.z, a.w * b.w - Vector3.Dot(a.Axis, b.Axis));
        }

        public static Vector3 operator *(Quaternion q, Vector3 point)
        {
            Vector3 twice = Vector3.Cross(q.Axis, point) * 2;
            return point + twice * q.w + Vector3.Cross(q.Axis, twice);
        }

        public static bool operator ==(Quaternion a, Quaternion b) =>
            Vector3.Dot(a.Axis, b.Axis) + a.w * b.w > 1 - 1e-6f;
        public static bool operator !=(Quaternion a, Quaternion b) => !(a == b);
        public bool Equals(Quaternion other) => Axis.Equals(other.Axis) && w == other.w;
        public override bool Equals(object other) => other is Quaternion q && Equals(q);
        public override int GetHashCode() => x.GetHashCode();

        static Quaternion Turn(float x, float y, float z, float degrees)
        {
            float sine = (float)Math.Sin(degrees * Math.PI / 360);
            return new Quaternion(x * sine, y * sine, z * sine, (float)Math.Cos(degrees * Math.PI / 360));
        }

        static Vector3 Degrees(double x, double y, double z) => new Vector3(Positive(x), Positive(y), Positive(z));

        static float Positive(double radians) => (float)((radians * 180 / Math.PI + 360) % 360);
    }

    /// <summary>The double's are all affine: three axes and an origin.</summary>
    public struct Matrix4x4
    {
        readonly Vector3 x, y, z, origin;

        internal Matrix4x4(Vector3 x, Vector3 y, Vector3 z, Vector3 origin)
        {
            this.x = x;
            this.y = y;
            this.z = z;
            this.origin = origin;
        }

        public Matrix4x4 inverse
        {
            get
            {
                float volume = Vector3.Dot(x, Vector3.Cross(y, z));
                Vector3 a = Vector3.Cross(y, z) / volume, b = Vector3.Cross(z, x) / volume,
                    c = Vector3.Cross(x, y) / volume;
                return new Matrix4x4(
                    new Vector3(a.x, b.x, c.x), new Vector3(a.y, b.y, c.y), new Vector3(a.z, b.z, c.z),
                    new Vector3(Vector3.Dot(a, origin), Vector3.Dot(b, origin), Vector3.Dot(c, origin)) * -1);
            }
        }

        public Vector3 MultiplyVector(Vector3 vector) => x * vector.x + y * vector.y + z * vector.z;

        public static Matrix4x4 operator *(Matrix4x4 lhs, Matrix4x4 rhs) => new Matrix4x4(
            lhs.MultiplyVector(rhs.x), lhs.MultiplyVector(rhs.y), lhs.MultiplyVector(rhs.z),
            lhs.MultiplyVector(rhs.origin) + lhs.origin);
    }

    public struct Pose
    {
        public Vector3 position;
    }
}
