using UnityEngine;

namespace Handwire
{
    /// <summary>Moves a body ahead by the time that the news of it took to arrive.</summary>
    internal static class Flight
    {
        // The arc is swept in straight pieces of this many seconds, and for no longer than a stall lasts.
        const float Piece = 0.04f, Longest = 0.5f;

        // A sweep misses what the body overlaps at its start, so each starts this many metres further back.
        const float RunUp = 0.05f;

        // A body that is within this many metres of what lies below it rests there.
        const float Resting = 0.002f;

        /// <summary>Lets a body fly until the time is up or it meets a collider. Returns its velocity then.</summary>
        public static Vector3 Advance(Rigidbody body, Vector3 velocity, float seconds)
        {
            if (!(seconds > 0)) return velocity;
            Vector3 gravity = body.useGravity ? Physics.gravity : Vector3.zero, position = body.transform.position;
            body.rotation = body.transform.rotation;
            bool isFree =
                Vector3.Dot(velocity, gravity) < 0 || FreeShare(body, position, gravity.normalized * Resting) == 1;
            for (float left = Mathf.Min(seconds, Longest); isFree && left > 0; left -= Piece)
            {
                float step = Mathf.Min(left, Piece);
                Vector3 way = (velocity + gravity * (step / 2)) * step;
                float share = FreeShare(body, position, way);
                position += way * share;
                velocity += gravity * (step * share);
                isFree = share == 1;
            }
            body.position = body.transform.position = position;
            return velocity;
        }

        static float FreeShare(Rigidbody body, Vector3 start, Vector3 way)
        {
            Vector3 direction = way.normalized;
            if (direction == Vector3.zero) return 1;
            body.position = start - direction * RunUp;
            bool meets =
                body.SweepTest(direction, out RaycastHit hit, RunUp + way.magnitude, QueryTriggerInteraction.Ignore);
            return meets ? Mathf.Clamp01((hit.distance - RunUp) / way.magnitude) : 1;
        }
    }
}
