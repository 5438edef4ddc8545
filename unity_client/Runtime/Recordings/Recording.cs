using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using UnityEngine;

namespace Handwire
{
    /// <summary>
    /// A glove or landmark CSV in memory. A file that cannot be read throws an IOException that says why.
    /// </summary>
    internal sealed class Recording
    {
        const double UntimedInterval = 0.05;
        const int MostTitleLines = 20;

        /// <summary>Null for landmarks.</summary>
        public readonly IReadOnlyList<string> GloveInputs;

        /// <summary>The side of the landmarks, or Automatic if they do not show it.</summary>
        public readonly HandSide Side;

        public readonly Vector3 FirstWrist;

        readonly List<float[]> rows = new List<float[]>();
        readonly List<double> times = new List<double>();
        double lastStamp = double.NaN;

        public Recording(byte[] bytes)
        {
            List<string> lines = CsvRows.Lines(bytes);
            int header = FindHeader(lines);
            char separator = CsvRows.Separator(lines[header]);
            List<CsvColumn> all = CsvRows.Split(lines[header], separator)
                .Select((cell, i) => new CsvColumn(cell, i)).ToList();
            var entries = lines.Select((line, i) => new { Line = i + 1, Text = line }).Skip(header + 1)
                .Where(r => !IsRemark(r.Text) && r.Text != lines[header])
                .Select(r => new { r.Line, Cells = CsvRows.Split(r.Text, separator) }).ToList();
            List<List<string>> table = entries.ConvertAll(entry => entry.Cells);
            int end = SummaryRows.EndOfData(table);
            entries = entries.Where((entry, i) => i < end && !SummaryRows.IsTotal(table, i)).ToList();
            int width = all.FindLastIndex(column => column.Key != "") + 1;
            // A recording that was cut off ends in part of a row.
            if (entries.Count > 1 && entries.Last().Cells.Count < width) entries.RemoveAt(entries.Count - 1);
            if (entries.Count == 0) throw new IOException("it has no rows below its header");
            foreach (var entry in entries)
                if (entry.Cells.Count < width || entry.Cells.Skip(all.Count).Any(cell => cell != ""))
                    throw new IOException(
                        $"line {entry.Line} has {entry.Cells.Count} cells, but the header has {width}");

            CsvColumn clock = all.Find(column => column.IsTime);
            CsvColumn[] columns = LandmarkColumns(all);
            if (columns == null)
            {
                columns = all.Where(c => c.Key != "" && !c.IsTime && !c.IsAngle &&
                    entries.Exists(
                        r => CsvRows.TryParse(r.Cells[c.Index], out double value) && !double.IsNaN(value))).ToArray();
                GloveInputs = Array.ConvertAll(columns, column => column.Name);
            }
            foreach (var entry in entries)
            {
                float[] row = Array.ConvertAll(columns, column => (float)column.Read(entry.Cells, entry.Line));
                double stamp = clock?.Read(entry.Cells, entry.Line) ?? double.NaN;
                // A logger that writes zeros when tracking is lost may zero the time too.
                AddTime(stamp == 0 && rows.Count > 0 && row.All(value => value == 0) ? double.NaN : stamp);
                rows.Add(row);
            }
            if (GloveInputs != null) return;

            List<Vector3[]> hands = rows.Where(IsTracked)
                .Select(row => Enumerable.Range(0, Landmarks.Count).Select(k => Landmarks.Read(row, k)).ToArray())
                .ToList();
            if (hands.Count == 0) throw new IOException("no row holds a tracked hand");
            FirstWrist = hands[0][0];
            float leftness = hands.Average(Landmarks.Leftness);
            Side = leftness > 0.5f ? HandSide.Left : leftness < -0.5f ? HandSide.Right : HandSide.Automatic;
        }

        /// <summary>Seconds, with the last row lasting as long as an average one.</summary>
        public double Duration =>
            times.Last() + (times.Last() > 0 ? times.Last() / (times.Count - 1) : UntimedInterval);

        /// <summary>Copies the last row at or before a time. False if tracking was lost in it.</summary>
        public bool TryRead(double time, float[] values)
        {
            int found = times.BinarySearch(time + 1e-6);
            float[] row = rows[Math.Max(0, found >= 0 ? found : ~found - 1)];
            row.CopyTo(values, 0);
            return GloveInputs != null || IsTracked(row);
        }

        static bool IsTracked(float[] row)
        {
            bool allZero = true;
            foreach (float value in row)
            {
                if (!float.IsFinite(value)) return false;
                allZero &= value == 0;
            }
            return !allZero;
        }

        static bool IsRemark(string line) =>
            line.TrimStart().StartsWith("#", StringComparison.Ordinal) || !line.Any(char.IsLetterOrDigit);

        /// <summary>The header is the last line of words above the first line of numbers.</summary>
        static int FindHeader(List<string> lines)
        {
            int header = -1;
            for (int i = 0; i < lines.Count && i < MostTitleLines; i++)
            {
                if (IsRemark(lines[i])) continue;
                if (CsvRows.HoldsNumbers(lines[i])) break;
                header = i;
            }
            if (header < 0) throw new IOException("it has no header line with the names of its columns");
            return header;
        }

        static CsvColumn[] LandmarkColumns(List<CsvColumn> all)
        {
            CsvColumn[] columns = ColumnName.Coordinates.Select(ColumnName.Key)
                .Select(key => all.Find(c => c.Key == key)).ToArray();
            int missing = Array.IndexOf(columns, null);
            if (columns.Count(column => column != null) <= 3) return null;
            if (missing >= 0)
                throw new IOException($"it has landmarks, but no column {ColumnName.Coordinates[missing]}");
            return columns;
        }

        // A logger that appends to its file starts its clock again with each run.
        void AddTime(double stamp)
        {
            double step = stamp - lastStamp;
            times.Add(
                times.Count == 0 ? 0 : times.Last() + (step >= 0 && double.IsFinite(step) ? step : UntimedInterval));
            lastStamp = stamp;
        }
    }
}
