using System.Collections.Generic;
using System.Linq;
using System.Text.RegularExpressions;

namespace Handwire
{
    /// <summary>Tells a spreadsheet's rows of totals and averages from frames, by the server's rules.</summary>
    internal static class SummaryRows
    {
        // A word that labels this many rows is data, since a summary has one row for each hand.
        const int LabelRows = 3;

        const RegexOptions AnyCase = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant;

        static readonly Regex Total = new Regex(@"^\W*((grand |sub)?totals?|sum|summe|mean|average|avg)\W*$", AnyCase);

        static readonly Regex Statistic = new Regex(
            @"^((.* )?(sub)?totals?|\W*(sum|mean|average|avg|median|min|max|minimum|maximum|std|stdev|count|summe" +
            @"|gesamt|mittelwert|moyenne|somme|totale|media|promedio|suma|\u0438\u0442\u043e\u0433\u043e" +
            @"|\u0441\u0440\u0435\u0434\u043d\u0435\u0435|\u5408\u8ba1|\u5408\u8a08|\u603b\u8ba1|\u5e73\u5747))\W*$",
            AnyCase);

        /// <summary>Whether a row starts with a word such as Total that is not a label of its neighbours too.</summary>
        public static bool IsTotal(List<List<string>> rows, int index)
        {
            string word = FirstFilled(rows[index]);
            if (!Total.IsMatch(word)) return false;
            int start = index, end = index + 1;
            while (start > 0 && end - start < LabelRows && FirstFilled(rows[start - 1]) == word) start--;
            while (end < rows.Count && end - start < LabelRows && FirstFilled(rows[end]) == word) end++;
            return end - start < LabelRows;
        }

        /// <summary>How many rows are left without the summaries at the end, in whichever language.</summary>
        public static int EndOfData(List<List<string>> rows)
        {
            int count = rows.Count;
            while (count > 1 && EndsInSummary(rows.GetRange(0, count))) count--;
            return count;
        }

        static bool EndsInSummary(List<List<string>> rows)
        {
            List<string> last = rows[rows.Count - 1];
            bool isWordAmongNumbers = IsWord(last[0]) && 2 * rows.Count(row => IsWord(row[0])) <= rows.Count;
            return last
                .Where((cell, place) => (Statistic.IsMatch(cell) || (place == 0 && isWordAmongNumbers)) &&
                    rows.Count(row => place < row.Count && row[place] == cell) < LabelRows)
                .Any();
        }

        static bool IsWord(string cell) => cell != "" && char.IsLetter(cell[0]) && !cell.Any(char.IsDigit) &&
            !CsvRows.TryParse(cell, out double _);

        static string FirstFilled(List<string> cells) => cells.Find(cell => cell != "") ?? "";
    }
}
