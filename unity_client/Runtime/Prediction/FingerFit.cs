using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// Fits one finger's joints to tracked bones and a fingertip target. It is the server's optimizer without the terms
    /// that join fingers, and has the values of hand/joints.py and solvers/optimizer. It need not agree with the
    /// server: a difference only makes the correction larger. Lengths are hand lengths and angles radians, in the
    /// anatomical frame, whose x points towards the thumb, y towards the fingers and z out of the palm.
    /// </summary>
    internal sealed class FingerFit
    {
        const int Flex1 = 0, Spread = 1, Twist = 2, Flex2 = 3, Side2 = 4, Flex3 = 5, Count = 6;
        const int Steps = 2, Sweeps = 12;
        const float DirectionWeight = 0.005f, RollWeight = 0.0015f, Damping = 0.45f, Far = 0.1f, LongestStep = 0.5f;

        // An outer joint stays this near its tracked bend, and has the second value more in a pinch.
        const float Leeway = 0.45f, PinchLeeway = 1;

        // A joint that is seen bent this far past its limit is curled instead, and its bend then rises at this rate.
        const float Overbend = 0.44f, CatchingUp = 1.6f;

        static readonly int[] BoneOf = { 0, 0, 0, 1, 1, 2 };
        static readonly Vector3 X = new Vector3(1, 0, 0), Y = new Vector3(0, 1, 0), Z = new Vector3(0, 0, 1);
        static readonly Vector3[] AxisOf = { X, Z, Y, X, Z, X };

        // Each joint's limits in degrees.
        static readonly float[] ThumbLower = { -50, -50, -50, -25, -25, -30 }, ThumbUpper = { 55, 50, 45, 80, 25, 90 };
        static readonly float[] FingerLower = { -35, -30, 0, -5, 0, -10 }, FingerUpper = { 100, 30, 0, 115, 0, 90 };

        /// <summary>Each finger's flexion axis, and below that its direction when it is straight.</summary>
        public static readonly Vector3[] Hinges =
        {
            new Vector3(-0.33f, -0.46f, 0.82f), new Vector3(0.97f, -0.10f, 0.20f), new Vector3(0.99f, 0.04f, 0.12f),
            new Vector3(0.98f, 0.17f, 0.02f), new Vector3(0.95f, 0.28f, -0.12f),
        };

        static readonly Vector3[] Straight =
        {
            new Vector3(0.5f, 0.7f, 0.5f), new Vector3(0.1f, 1, 0), new Vector3(-0.04f, 1, 0),
            new Vector3(-0.17f, 1, 0), new Vector3(-0.28f, 0.96f, 0),
        };

        /// <summary>The unit directions of the three bones, as fitted.</summary>
        public readonly Vector3[] Directions = new Vector3[3];

        readonly Quaternion neutral;
        readonly float tipWeight;
        readonly float[] lengths, leastDegrees, mostDegrees;
        readonly float[] angles = new float[Count], lower = new float[Count], upper = new float[Count];
        readonly float[] gradient = new float[Count], step = new float[Count], hessian = new float[Count * Count];
        readonly Vector3[] axes = new Vector3[Count], columns = new Vector3[Count], levers = new Vector3[3];

        public FingerFit(int finger, float[] boneLengths)
        {
            lengths = boneLengths;
            neutral = Quaternion.LookRotation(Vector3.Cross(Hinges[finger], Straight[finger]), Straight[finger]);
            tipWeight = finger <= (int)Finger.Index ? 2 : 1;
            leastDegrees = finger == 0 ? ThumbLower : FingerLower;
            mostDegrees = finger == 0 ? ThumbUpper : FingerUpper;
        }

        /// <param name="seen">The unit directions of the three tracked bones.</param>
        /// <param name="target">The way from the finger's base to where its tip should be.</param>
        public void Fit(Vector3[] seen, Vector3 target, float closeness)
        {
            Start(seen, Leeway + PinchLeeway * closeness * closeness);
            for (int i = 0; i < Steps; i++)
            {
                Pose();
                Linearize(seen, levers[0] - target);
                TakeStep();
            }
            Pose();
        }

        static float Flexion(Vector3 hinge, Vector3 parent, Vector3 bone, float limit)
        {
            Vector3 axis = Vector3.Cross(parent, bone);
            float bend = Mathf.Atan2(axis.magnitude, Vector3.Dot(parent, bone));
            float curled = Mathf.Min(bend, limit + CatchingUp * (bend + limit - Overbend));
            return Mathf.Max(bend * Vector3.Dot(hinge, axis.normalized), curled);
        }

        /// <summary>Gives each joint its tracked bend, as far as the limits allow.</summary>
        void Start(Vector3[] seen, float leeway)
        {
            for (int i = 0; i < Count; i++)
            {
                lower[i] = leastDegrees[i] * Mathf.Deg2Rad;
                upper[i] = mostDegrees[i] * Mathf.Deg2Rad;
            }
            Vector3 first = Quaternion.Inverse(neutral) * seen[0];
            Set(Flex1, Mathf.Atan2(first.z, first.y));
            Set(Spread, Mathf.Atan2(-first.x, new Vector3(0, first.y, first.z).magnitude));
            Set(Twist, 0);
            Vector3 hinge = neutral * Turn(Flex1) * Turn(Spread) * X;
            Set(Flex2, Flexion(hinge, seen[0], seen[1], lower[Flex2]));
            Set(Side2, -Vector3.Dot(hinge, seen[1]));
            Set(Flex3, Flexion(hinge, seen[1], seen[2], lower[Flex3]));
            for (int i = Flex2; i < Count; i += Flex3 - Flex2)
            {
                lower[i] = Mathf.Max(lower[i], angles[i] - leeway);
                upper[i] = Mathf.Min(upper[i], angles[i] + leeway);
            }
        }

        void Set(int joint, float angle) => angles[joint] = Mathf.Clamp(angle, lower[joint], upper[joint]);

        Quaternion Turn(int joint) => Quaternion.AngleAxis(angles[joint] / Mathf.Deg2Rad, AxisOf[joint]);

        /// <summary>Finds the joints' axes, the bones' directions, and the way from each joint to the tip.</summary>
        void Pose()
        {
            Quaternion frame = neutral;
            for (int i = 0; i < Count; i++)
            {
                if (IsLocked(i)) continue;
                axes[i] = frame * AxisOf[i];
                frame *= Turn(i);
                Directions[BoneOf[i]] = frame * Y;
            }
            Vector3 lever = Vector3.zero;
            for (int bone = 2; bone >= 0; bone--) levers[bone] = lever += Directions[bone] * lengths[bone];
        }

        bool IsLocked(int joint) => leastDegrees[joint] == mostDegrees[joint];

        void Linearize(Vector3[] seen, Vector3 miss)
        {
            float strain = tipWeight * miss.magnitude * (1 + 2 * Mathf.Clamp01(miss.magnitude / Far));
            for (int i = 0; i < Count; i++)
            {
                if (IsLocked(i)) continue;
                columns[i] = Vector3.Cross(axes[i], levers[BoneOf[i]]);
                Vector3 torque = Vector3.zero, turning = Vector3.zero;
                for (int bone = BoneOf[i]; bone < 3; bone++)
                {
                    torque += Vector3.Cross(seen[bone], Directions[bone]);
                    turning += axes[i] - Directions[bone] * Vector3.Dot(axes[i], Directions[bone]);
                }
                float prior = i == Twist || i == Side2 ? RollWeight : 0;
                gradient[i] = tipWeight * Vector3.Dot(columns[i], miss) +
                    DirectionWeight * Vector3.Dot(axes[i], torque) + prior * angles[i];
                for (int j = 0; j <= i; j++)
                    hessian[Count * i + j] = hessian[Count * j + i] =
                        tipWeight * Vector3.Dot(columns[i], columns[j]) +
                        DirectionWeight * Vector3.Dot(turning, axes[j]);
                hessian[Count * i + i] += prior + Damping * strain * columns[i].magnitude;
            }
        }

        /// <summary>Minimises the linear model within the limits, by projected Gauss-Seidel sweeps.</summary>
        void TakeStep()
        {
            System.Array.Clear(step, 0, Count);
            for (int sweep = 0; sweep < Sweeps; sweep++)
                for (int i = 0; i < Count; i++)
                {
                    if (IsLocked(i)) continue;
                    float slope = gradient[i];
                    for (int j = 0; j < Count; j++) slope += hessian[Count * i + j] * step[j];
                    step[i] = Mathf.Clamp(
                        step[i] - slope / hessian[Count * i + i], lower[i] - angles[i], upper[i] - angles[i]);
                }
            float longest = LongestStep;
            foreach (float change in step) longest = Mathf.Max(longest, Mathf.Abs(change));
            for (int i = 0; i < Count; i++) angles[i] += step[i] * LongestStep / longest;
        }
    }
}
