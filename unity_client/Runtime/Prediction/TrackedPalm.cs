using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Finds the palm in 21 landmarks as the server does in hand/palm.py, and judges them by the limits of
    /// hand/proportions.py. Those limits are in palms: the mean distance from the wrist to the four knuckles.
    /// </summary>
    internal static class TrackedPalm
    {
        const float ShortestSpoke = 0.62f, LongestSpoke = 1.5f, LongestFirstBone = 1.25f, LongestOuterBone = 0.8f;

        // The way from one knuckle to the next, and the width of their row in palms.
        const float StepBack = -0.2f, UsualRow = 0.75f;

        // A palm that is this many times larger or smaller than expected is in another unit.
        const float MostSizeFactor = 4;

        /// <summary>Returns the palm's centre, with z towards the fingers and y towards the thumb.</summary>
        public static RigidPose FrameOf(Vector3[] points)
        {
            Vector3 centre = points[0];
            for (int k = Landmarks.IndexKnuckle; k < Landmarks.Count; k += 4) centre += (points[k] - points[0]) / 5;
            return new RigidPose(centre, Quaternion.LookRotation(Landmarks.Forward(points), Landmarks.Across(points)));
        }

        public static float HandLength(Vector3[] points) =>
            (points[Landmarks.MiddleKnuckle] - points[0]).magnitude + FingerLength(points, (int)Finger.Middle);

        public static float FingerLength(Vector3[] points, int finger)
        {
            float length = 0;
            for (int k = 4 * finger + 1; k < 4 * finger + 4; k++) length += (points[k + 1] - points[k]).magnitude;
            return length;
        }

        /// <summary>
        /// Returns whether the points have a palm of about this many metres. Points in another order or unit have
        /// none, so they are left to the server, which can correct them.
        /// </summary>
        public static bool HasPalm(Vector3[] points, float expected)
        {
            float palm = Proportions.PalmLength(points);
            if (!(palm > expected / MostSizeFactor && palm < expected * MostSizeFactor)) return false;
            foreach (Vector3 point in points)
                if (!float.IsFinite(point.x + point.y + point.z)) return false;
            Vector3 row = points[Landmarks.PinkyKnuckle] - points[Landmarks.IndexKnuckle];
            // A palm that points at a camera is short and uneven.
            float slack = Mathf.Max(row.magnitude - palm, 0);
            for (int k = Landmarks.IndexKnuckle; k < Landmarks.Count; k += 4)
            {
                float spoke = (points[k] - points[0]).magnitude;
                if (spoke < ShortestSpoke * palm - slack || spoke > LongestSpoke * palm + slack) return false;
                bool isLast = k == Landmarks.PinkyKnuckle;
                if (!isLast && Vector3.Dot(points[k + 4] - points[k], row) <= StepBack * row.sqrMagnitude) return false;
            }
            float area = Vector3.Cross(points[Landmarks.IndexKnuckle] - points[0], row).magnitude;
            return area > 0.1f * row.magnitude * palm;
        }

        /// <summary>Returns false if one of a finger's landmarks is zeroed or far from its place.</summary>
        public static bool HasFinger(Vector3[] points, int finger)
        {
            float row = (points[Landmarks.PinkyKnuckle] - points[Landmarks.IndexKnuckle]).magnitude;
            float palm = Mathf.Max(Proportions.PalmLength(points), row / UsualRow);
            for (int bone = 0, k = 4 * finger + 1; bone < 3; bone++, k++)
            {
                float length = (points[k + 1] - points[k]).magnitude;
                float longest = palm * (bone == 0 ? LongestFirstBone : LongestOuterBone);
                if (length == 0 || length > longest || points[k + 1].sqrMagnitude == 0) return false;
            }
            return true;
        }
    }
}
