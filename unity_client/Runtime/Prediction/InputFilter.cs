using System;

namespace Handwire
{
    /// <summary>
    /// The One Euro filter of the server's solvers/smoothing.py, with the same values. Without it, a hand that follows
    /// its tracker between replies would show the noise that Smoothing removes.
    /// </summary>
    internal sealed class InputFilter
    {
        // All in Hz. A gain is for each full closure, or each hand length, a second.
        const double LightestCutoff = 30, HeaviestCutoff = 0.5, SpeedCutoff = 1, GloveGain = 4, HandGain = 12;

        // After a pause of this many seconds the filter starts afresh.
        const double LongestInterval = 0.5;

        float[] filtered = new float[0];
        double[] speeds;
        double filteredAt;

        /// <summary>Returns the smoothed values, which the next call overwrites. Each has its own cutoff.</summary>
        public float[] SmoothGlove(float[] values, float smoothing) => Smooth(values, smoothing, 1, GloveGain);

        /// <summary>Does the same with one cutoff for all values, so that a moving hand keeps its shape.</summary>
        public float[] SmoothLandmarks(float[] values, float smoothing, float handLength) =>
            Smooth(values, smoothing, values.Length, HandGain / handLength);

        float[] Smooth(float[] values, float smoothing, int group, double gain)
        {
            if (!(smoothing > 0)) return values;
            double now = Clock.Now, interval = Math.Max(now - filteredAt, 1e-6);
            filteredAt = now;
            if (filtered.Length != values.Length)
            {
                filtered = new float[values.Length];
                speeds = new double[values.Length];
                interval = double.PositiveInfinity;
            }
            if (interval > LongestInterval)
            {
                values.CopyTo(filtered, 0);
                Array.Clear(speeds, 0, speeds.Length);
                return filtered;
            }
            double cutoff = LightestCutoff * Math.Pow(HeaviestCutoff / LightestCutoff, smoothing);
            for (int first = 0; first < values.Length; first += group)
            {
                double squares = 0;
                for (int k = first; k < first + group; k++)
                {
                    speeds[k] += Share(SpeedCutoff, interval) * ((values[k] - filtered[k]) / interval - speeds[k]);
                    squares += speeds[k] * speeds[k];
                }
                float share = (float)Share(cutoff + gain * Math.Sqrt(squares / group), interval);
                for (int k = first; k < first + group; k++) filtered[k] += share * (values[k] - filtered[k]);
            }
            return filtered;
        }

        static double Share(double cutoff, double interval)
        {
            double rate = 2 * Math.PI * cutoff * interval;
            return rate / (1 + rate);
        }
    }
}
