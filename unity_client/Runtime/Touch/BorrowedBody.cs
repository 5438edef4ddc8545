using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// A Rigidbody that is kinematic while the server moves it, and gets its speed when it is handed back.
    /// </summary>
    internal sealed class BorrowedBody
    {
        // Seconds over which the speed is averaged, so that one uneven frame does not decide a throw.
        const float SpeedWindow = 0.03f;

        Rigidbody body;
        RigidbodyInterpolation interpolation;
        CollisionDetectionMode detection;
        Vector3 position, inPalm, velocity, earlierVelocity;
        bool wasHeld;
        double movedAt;

        public bool IsBorrowed => body != null;

        public void Borrow(Rigidbody wanted)
        {
            if (IsBorrowed || wanted == null || wanted.isKinematic) return;
            body = wanted;
            interpolation = body.interpolation;
            detection = body.collisionDetectionMode;
            // Interpolation would overwrite the transform, and a kinematic body cannot be continuous.
            body.interpolation = RigidbodyInterpolation.None;
            body.collisionDetectionMode = CollisionDetectionMode.Discrete;
            body.isKinematic = true;
            velocity = earlierVelocity = Vector3.zero;
            movedAt = double.NaN;
        }

        /// <param name="palm">
        /// The pose of the palm that holds it, or null. A held body gets the speed of the palm at its place, since
        /// it also follows the fingertips, and fingers that open would fling it.
        /// </param>
        public void Moved(Vector3 to, float[] palm)
        {
            Vector3 origin = palm != null ? Hierarchy.PositionOf(palm) : to;
            Quaternion axes = palm != null ? Hierarchy.RotationOf(palm) : Quaternion.identity;
            float elapsed = (float)(Time.timeAsDouble - movedAt);
            if (elapsed > 0 && wasHeld == (palm != null))
            {
                earlierVelocity = velocity;
                velocity += (origin + axes * inPalm - position - velocity * elapsed) / Mathf.Max(elapsed, SpeedWindow);
            }
            position = to;
            inPalm = Quaternion.Inverse(axes) * (to - origin);
            wasHeld = palm != null;
            movedAt = Time.timeAsDouble;
        }

        /// <summary>Gives the body this speed in place of the measured one, as of some seconds ago.</summary>
        public void Throw(Vector3 speed, float secondsAgo)
        {
            if (IsBorrowed) velocity = earlierVelocity = Flight.Advance(body, speed, secondsAgo);
        }

        public void Return()
        {
            if (!IsBorrowed) return;
            // Opening fingers make the server's costliest step. A busy server cuts it short, and the palm lags.
            if (wasHeld && earlierVelocity.magnitude > velocity.magnitude) velocity = earlierVelocity;
            body.isKinematic = false;
            body.interpolation = interpolation;
            body.collisionDetectionMode = detection;
#if UNITY_6000_0_OR_NEWER
            body.linearVelocity = velocity;
#else
            body.velocity = velocity;
#endif
            body = null;
        }
    }
}
