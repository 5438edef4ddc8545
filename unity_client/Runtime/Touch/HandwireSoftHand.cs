using System;
using System.Linq;
using UnityEngine;

namespace Handwire
{
    public enum SoftQuality
    {
        Realtime = 0,
        Detail = 1,
    }

    /// <summary>
    /// Shows the server's soft hand in place of this one, and moves every <see cref="HandwireObject"/> with mass as
    /// the server simulates it. Without a soft hand from the server, the ordinary hand shows.
    /// </summary>
    [AddComponentMenu("Handwire/Handwire Soft Hand")]
    [DisallowMultipleComponent]
    [RequireComponent(typeof(HandwireTouch))]
    public sealed class HandwireSoftHand : MonoBehaviour
    {
        public SoftQuality quality;

        [Tooltip("Helps a grip to hold. Off: objects are held by friction alone, and slip as real ones do.")]
        public bool assist = true;

        [Tooltip("The skin has no UVs, so a plain colour suits it. Empty: that of the hand's renderer.")]
        public Material material;

        [Tooltip("Hidden while the soft hand shows. Empty: all below this object, unless the hand is on an arm.")]
        public Renderer[] replaces = new Renderer[0];

        readonly SoftFrame frame = new SoftFrame();
        readonly SoftMotion motion = new SoftMotion();
        [NonSerialized] bool isNew;
        [NonSerialized] string sceneJson;
        [NonSerialized] int[] triangles;
        SoftQuality askedQuality;
        bool askedAssist;
        Vector3 askedGravity;
        GameObject skin;
        Mesh mesh;
        Vector3[] vertices;
        Renderer[] hidden;

        internal bool IsShown => skin != null;

        internal string SceneJson
        {
            get
            {
                bool same = quality == askedQuality && assist == askedAssist && Physics.gravity == askedGravity;
                if (sceneJson != null && same) return sceneJson;
                askedQuality = quality;
                askedAssist = assist;
                askedGravity = Physics.gravity;
                sceneJson = "{\"format\": 1, \"hand\": \"soft\", \"releases\": true, " +
                    $"\"quality\": \"{(quality == SoftQuality.Detail ? "detail" : "realtime")}\", " +
                    $"\"assist\": {(assist ? "true" : "false")}, " +
                    $"\"gravity\": {Json.Numbers(askedGravity.x, askedGravity.y, askedGravity.z)}}}";
                return sceneJson;
            }
        }

        /// <summary>Newtons with which a finger presses on objects. A firm pinch is about 4.</summary>
        public float GetForce(Finger finger) => frame.Forces[(int)finger];

        /// <summary>Takes the newest step, under the stream's lock.</summary>
        internal void Receive(HandStream stream) => isNew = stream.Scene.Soft.TakeInto(frame);

        /// <summary>Moves the skin and the objects. Returns the world pose of the shown palm.</summary>
        internal RigidPose Show(HandStream stream, HandwireTouch touch, HandwireHand hand, ContactFrame contacts)
        {
            if (frame.Triangles == null)
            {
                Hide();
                return hand.IsGloved ? RigidPose.Of(hand.Skeleton.Palm) : hand.Palm;
            }
            if (!isNew && hand.Predictor == null) return RigidPose.Of(frame.Palm);
            if (frame.Triangles != triangles || !IsShown) Build();
            RigidPose palm = motion.Move(hand, frame, isNew, contacts, vertices);
            mesh.vertices = vertices;
            mesh.RecalculateNormals();
            mesh.RecalculateBounds();
            for (int i = 0; i < frame.Objects.Count; i++)
            {
                ObjectState state = frame.Objects[i];
                if (!HandwireObject.Active.TryGetValue(state.Id, out HandwireObject item)) continue;
                if (contacts.Carries(state.Id))
                {
                    item.Follow(touch, motion.Carry(RigidPose.Of(state)));
                    continue;
                }
                // A step that began before a script moved the object would put it back.
                bool current;
                lock (stream.Gate) current = stream.Scene.Knew(state.Id, frame.Seq);
                bool flies = motion.Flies(i, out Vector3 velocity, out float secondsAgo);
                if (!(current || item.IsHeld) || !(isNew || flies)) continue;
                item.Follow(touch, RigidPose.Of(state));
                if (flies) item.Throw(touch, velocity, secondsAgo);
            }
            return palm;
        }

        internal void Hide()
        {
            frame.Clear();
            RemoveSkin();
        }

        void OnEnable() => GetComponent<HandwireTouch>().Soft = this;

        void OnDisable()
        {
            if (TryGetComponent(out HandwireTouch touch)) touch.Soft = null;
            Hide();
        }

        void Build()
        {
            RemoveSkin();
            triangles = frame.Triangles;
            vertices = new Vector3[frame.Vertices.Length / 3];
            mesh = new Mesh { name = "Handwire soft skin" };
            mesh.MarkDynamic();
            mesh.vertices = vertices;
            mesh.triangles = triangles;

            Renderer[] own = replaces.Where(renderer => renderer != null).ToArray();
            bool chosen = own.Length > 0;
            if (!chosen) own = GetComponentsInChildren<Renderer>(false);
            HandwireHand hand = GetComponent<HandwireHand>();
            hidden = chosen || !hand.Skeleton.IsOnArm ? own : new Renderer[0];
            foreach (Renderer renderer in hidden) renderer.forceRenderingOff = true;

            // The vertices are in the world, so the skin has no parent whose scale or mirror could reach it.
            skin = new GameObject(name + " (soft skin)") { layer = gameObject.layer };
            skin.AddComponent<MeshFilter>().sharedMesh = mesh;
            Material look = material != null ? material : MaterialOf(own, hand.Skeleton.Skin);
            if (look == null) hand.Warn("no renderer gives the soft hand a material, so it is pink; set its Material");
            skin.AddComponent<MeshRenderer>().sharedMaterial = look;
        }

        /// <summary>That of the hand's own mesh. A prefab also has renderers on colliders, logos and a ghost.</summary>
        static Material MaterialOf(Renderer[] renderers, Renderer handMesh) => renderers.Append(handMesh)
            .Where(renderer => renderer != null && renderer.sharedMaterial != null)
            .OrderByDescending(renderer => renderer == handMesh)
            .ThenByDescending(Skins.IsShown)
            .ThenByDescending(renderer => renderer is SkinnedMeshRenderer)
            .Select(renderer => renderer.sharedMaterial).FirstOrDefault();

        void RemoveSkin()
        {
            if (triangles == null) return;
            foreach (Renderer renderer in hidden)
                if (renderer != null) renderer.forceRenderingOff = false;
            Destroy(skin);
            Destroy(mesh);
            skin = null;
            triangles = null;
        }
    }
}
