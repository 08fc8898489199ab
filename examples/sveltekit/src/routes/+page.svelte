<script>
let { data } = $props();
</script>

<form><input name="name" aria-label="Name" /> <button>Greet</button></form>
<output>{#await data.greeting}Working…{:then greeting}{greeting}{/await}</output>
